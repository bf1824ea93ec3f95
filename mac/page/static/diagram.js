// Draws the system's block diagram: the encoders, the adder, the decoder and the feedback link.

import { svg, upTo } from "./dom.js";

const WIDTH = 420;
// With many users, each encoder gets one line of text in the place of two.
const ROOMY = { row: 60, height: 44, above: 13, below: 21 };
const TIGHT = { row: 29, height: 23, above: 4, below: 12 };
const MOST_ROOMY_USERS = 3;
const ENCODER = { left: 30, right: 134 };
const BEND = 222;
const ADDER = { x: 268, radius: 17 };
const TAP = 304;
const DECODER = { left: 334, right: 408 };

const STATES = {
  idle: "○ idle",
  starting: "◌ starting",
  running: "● running",
  killed: "✕ killed",
  done: "✓ done",
  stopped: "■ stopped",
};

/**
 * Draw the diagram of the current state in the container.
 * `nodes` has {state, restarts} for the channel and then each encoder. `links` has {cut, faults,
 * traffic} for each user, the last two as texts. `slot` is the one whose bits and sum are shown.
 * Without `feedback`, the wire from the adder back to the encoders is left out.
 */
export function drawDiagram(container, { nodes, links, noise, slot, feedback = true }) {
  const users = links.length;
  const size = users > MOST_ROOMY_USERS ? TIGHT : ROOMY;
  const rowY = (user) => size.row * (user - 0.5) + 2;
  const middle = Math.max((rowY(1) + rowY(users)) / 2, 72);
  const bottom = Math.max(rowY(users) + size.height / 2 + 22, middle + 84);
  const words = nodes.map((node, at) => `${at ? `encoder ${at}` : "channel"} ${node.state}`);
  container.replaceChildren(
    svg(
      "svg",
      { viewBox: `0 0 ${WIDTH} ${bottom + 8}`, role: "img", "aria-label": words.join(", ") },
      svg(
        "marker",
        { id: "tip", viewBox: "0 0 8 8", refX: 7, refY: 4, markerWidth: 6, markerHeight: 6, orient: "auto" },
        svg("path", { d: "M0 0L8 4L0 8z", class: "tip" }),
      ),
      channel(nodes[0], middle, noise, slot),
      feedback && [
        svg("circle", { cx: TAP, cy: middle, r: 3, class: "tip" }),
        svg("path", { class: "wire feedback", d: `M${TAP} ${middle}V${bottom}H8V${rowY(1)}` }),
      ],
      label(BEND - 50, bottom - 6, feedback ? "feedback: every encoder hears the sum" : "this code needs no feedback", "small"),
      upTo(users).map((user) => [
        feedback && arrow(`M8 ${rowY(user)}H${ENCODER.left}`, "feedback"),
        link(links[user - 1], rowY(user), middle, size),
        encoder(user, nodes[user], rowY(user), slot?.inputs?.[user - 1], size),
      ]),
    ),
  );
}

function label(x, y, text, kind) {
  return svg("text", { x, y, class: kind }, text);
}

function arrow(path, kind = "") {
  return svg("path", { class: `wire ${kind}`, d: path, "marker-end": "url(#tip)" });
}

function stateOf({ state, restarts }) {
  return STATES[state] + (restarts ? ` ↻${restarts}` : "");
}

function encoder(user, node, y, bit, size) {
  const [{ left, right }, { height }] = [ENCODER, size];
  const centre = (left + right) / 2;
  return svg(
    "g",
    { class: `node user-${user} ${node.state}` },
    svg("rect", { x: left, y: y - height / 2, width: right - left, height, rx: 7 }),
    size === TIGHT ? label(left + 13, y + 4.5, user, "name") : label(centre, y - 3, `Encoder ${user}`, "name"),
    size === TIGHT ? label(left + 24, y + 4, stateOf(node), "small state start") : label(centre, y + 13, stateOf(node), "small state"),
    bit != null && svg("g", { class: "signal secret" }, badge(BEND, y, bit)),
  );
}

function badge(x, y, value) {
  return [svg("circle", { cx: x, cy: y, r: 10 }), label(x, y + 4.5, value)];
}

function link({ cut, faults, traffic }, y, middle, { above, below }) {
  const angle = Math.atan2(middle - y, ADDER.x - BEND);
  const end = `${ADDER.x - ADDER.radius * Math.cos(angle)} ${middle - ADDER.radius * Math.sin(angle)}`;
  const centre = (ENCODER.right + BEND) / 2 - 4;
  const gap = cut ? `H${centre - 10}M${centre + 10} ${y}` : "";
  return svg(
    "g",
    { class: cut ? "link cut" : faults ? "link faulty" : "link" },
    arrow(`M${ENCODER.right} ${y}${gap}H${BEND}L${end}`),
    cut && label(centre, y + 5, "✕", "name"),
    svg("text", { x: ENCODER.right + 4, y: y - above, class: "small start" }, cut ? "cut" : faults),
    svg("text", { x: ENCODER.right + 4, y: y + below, class: "small start traffic" }, traffic),
  );
}

function channel(node, y, noise, slot) {
  const { left, right } = DECODER;
  const frame = { x: ADDER.x - 28, y: y - 66, width: right + 8 - ADDER.x + 28, height: 132, rx: 9 };
  return svg(
    "g",
    { class: `node ${node.state}` },
    svg("rect", { ...frame, class: "process" }),
    label((left + right) / 2 - 11, y + 43, "channel process", "small"),
    label((left + right) / 2 - 11, y + 57, stateOf(node), "small state"),
    svg("circle", { cx: ADDER.x, cy: y, r: ADDER.radius, class: "adder" }),
    svg("path", { class: "wire", d: `M${ADDER.x - 8} ${y}h16m-8 -8v16` }),
    arrow(`M${ADDER.x + ADDER.radius} ${y}H${left}`),
    svg("rect", { x: left, y: y - 22, width: right - left, height: 44, rx: 7 }),
    label((left + right) / 2, y + 4.5, "Decoder", "name"),
    slot && svg("g", { class: "signal" }, badge(TAP + 6, y - 17, slot.sum)),
    !!noise &&
      svg(
        "g",
        { class: "link faulty" },
        arrow(`M${ADDER.x + 10} ${y - 44}l-6 9h8L${ADDER.x + 5} ${y - ADDER.radius}`),
        svg("text", { x: ADDER.x - 2, y: y - 49, class: "small start" }, noise),
      ),
  );
}
