// Runs the saved page of a trace. The timeline's cursor chooses the moment that the page shows.

import { drawDiagram } from "./diagram.js";
import { byId, html, offerThemes, showFigures, upTo } from "./dom.js";
import { Grid } from "./grid.js";
import { offerToSaveGrid } from "./grid-files.js";
import { counted, grouped } from "./numbers.js";
import { eventAt, lookOf, Timeline } from "./timeline.js";

const NEARBY = 4;

const trace = JSON.parse(byId("data").textContent);
const { events, batches, users, counts } = trace;
const grid = new Grid(byId("grid"));
offerToSaveGrid(byId("save-grid"), grid);
const timeline = new Timeline(byId("timeline"), events, users, {
  onScrub: (ms) => moveTo(eventAt(events, ms)),
  onSpan: (from, to) => (byId("span").textContent = `${from.toFixed(2)} to ${to.toFixed(2)} ms`),
});
let batchShown;

function showSummary() {
  const delivered = trace.outcome === "delivered";
  const total = Object.values(counts).reduce((sum, count) => sum + count, 0);
  const known = (count) => (count == null ? "not known" : grouped(count));
  document.title = `${trace.name}, a trace of adder-mac`;
  byId("name").textContent = trace.name;
  byId("verdict").classList.add(delivered ? "good" : "bad");
  byId("verdict").textContent = `${trace.outcome.replace(/^not /, "NOT ")}, ${delivered ? "in" : "after"} ${counted(trace.slots, "slot")}`;
  showFigures(byId("figures"), [
    ["rate per user", trace.rate_per_user?.toFixed(4) ?? "not known"],
    ["long-run rate", trace.long_run_rate ?? "not known"],
    ["wrong bits", known(trace.bit_errors)],
    ["wrong blocks", known(trace.block_errors)],
    ["noticed by the decoder", counted(trace.noticed_errors, "block")],
    ["ARQ repeats", grouped(trace.repeats)],
    ["code", trace.code],
    [`${grouped(trace.block_bits)}-bit blocks`, grouped(trace.blocks)],
    ["seed", trace.seed],
    ["events", grouped(total) + (total > events.length ? `, ${grouped(events.length)} shown` : "")],
    ["resends", grouped(counts.resend ?? 0)],
    ["restarts", grouped(counts.restart ?? 0)],
  ]);
  byId("faults").textContent = `Faults: ${trace.faults.join(" + ") || "none"}`;
  const key = ([glyph, colour, , name]) => {
    const mark = html("b", {}, glyph);
    mark.style.color = `var(--${colour})`;
    return html("span", {}, mark, ` ${name}`);
  };
  byId("kinds").replaceChildren(...Object.keys(counts).map(lookOf).filter(Boolean).map(key));
}

function stateAfter(last) {
  const nodes = [0, ...upTo(users)].map(() => ({ state: "starting", restarts: 0, resent: 0, cutUntil: -1 }));
  let slots = 0;
  for (let at = 0; at <= last; at++) {
    const [ms, kind, lane, , amount] = events[at];
    const node = nodes[lane];
    if (kind === "join") nodes[0].state = node.state = "running";
    else if (kind === "restart") Object.assign(node, { state: "killed", restarts: node.restarts + 1 });
    else if (kind === "resend") node.resent++;
    else if (kind === "partition") node.cutUntil = ms + amount;
    else if (kind === "commit") slots = amount;
    else if (kind === "end") for (const each of nodes) each.state = "done";
  }
  return { nodes, slots };
}

function showBatch(ms) {
  const batch = batches.findLast((each) => each.ms <= ms) ?? batches[0];
  if (batch && batch === batchShown) return;
  batchShown = batch;
  const isLastKept = batch === batches.at(-1) && counts.sums > batches.length;
  byId("batch").textContent = batch
    ? `What the decoder saw of block ${batch.block}: the first slots of its first rounds${isLastKept ? ". Later batches are not in this page." : ""}`
    : trace.has_code
      ? "No batch was decoded."
      : "To see the slots, give this run's code to mac trace view with --code.";
  grid.clear(0);
  grid.add(batch?.slots ?? []);
}

function moveTo(index) {
  const ms = events[index]?.[0] ?? 0;
  const { nodes, slots } = stateAfter(Math.min(index, events.length - 1));
  const links = nodes.slice(1).map(({ resent, cutUntil }) => ({
    cut: ms < Math.max(cutUntil, nodes[0].cutUntil),
    traffic: resent ? `${grouped(resent)} resent` : "",
  }));
  const first = Math.max(index - NEARBY, 0);
  const row = ([time, kind, , details], at) =>
    html("tr", { "aria-current": first + at === index && "true" }, [time.toFixed(3), kind, details].map((cell) => html("td", {}, cell)));
  Object.assign(byId("scrub"), { value: index, ariaValueText: `${ms} ms` });
  byId("moment").textContent = `At ${ms.toFixed(3)} ms, with ${counted(slots, "slot")} decoded`;
  byId("nearby").replaceChildren(...events.slice(first, first + 2 * NEARBY + 1).map(row));
  drawDiagram(byId("diagram"), { nodes, links, feedback: trace.feedback });
  timeline.moveCursor(ms);
  showBatch(ms);
}

byId("scrub").max = Math.max(events.length - 1, 0);
byId("scrub").addEventListener("input", ({ target }) => moveTo(target.valueAsNumber));
byId("zoom-in").addEventListener("click", () => timeline.zoom(2));
byId("zoom-out").addEventListener("click", () => timeline.zoom(1 / 2));
byId("zoom-all").addEventListener("click", () => timeline.zoomOut());
offerThemes(byId("theme"), () => timeline.redraw());
showSummary();
moveTo(0);
