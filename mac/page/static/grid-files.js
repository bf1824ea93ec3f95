// Turns the grid of slots into a picture and a table that can be saved.

import { svg, upTo } from "./dom.js";
import { offerToSave } from "./save.js";
import { isHit, isOpen, linesOf, stageLabels } from "./slots.js";

const PER_LINE = 32;
const LABELS = 60;
const CELL = 22;

/** Put buttons into the container that save what the grid shows. */
export function offerToSaveGrid(container, grid) {
  offerToSave(container, "grid", { picture: () => picture(grid.contents), table: () => table(grid.contents) });
}

function table({ slots, users }) {
  const header = ["slot", "block", "attempt", "stage", ...upTo(users).map((user) => `user_${user}`), "sum", "position", "candidates"];
  const row = ({ number, block, attempt, stage, inputs, sum, clue }) => [
    ...[number, block, attempt + 1, stage],
    ...upTo(users).map((user) => +inputs[user - 1]),
    // The spaces keep a spreadsheet from reading the bits 001 as the number 1.
    ...[sum, clue && clue[0] + 1, clue?.[1].map((bits) => [...bits].join(" ")).join(" or ")],
  ];
  return [header, ...slots.map(row)];
}

function picture({ slots, users }) {
  const lines = linesOf(slots, PER_LINE);
  const height = CELL * (users + 3.5);
  const size = { width: LABELS + CELL * (Math.min(slots.length, PER_LINE) + 1), height: height * lines.length };
  return svg(
    "svg",
    { ...size, viewBox: `0 0 ${size.width} ${size.height}`, class: "grid-picture" },
    lines.map((line, at) => svg("g", { transform: `translate(0 ${at * height})` }, drawnLine(line, users))),
  );
}

function drawnLine(line, users) {
  const x = (at) => LABELS + CELL * (at + 0.5);
  const row = (place, kind, label, texts, shift = 0) => {
    const y = CELL * (place + 1);
    const cells = texts.map((text, at) => text !== "" && svg("text", { x: x(at) + shift, y }, text));
    return svg("g", { class: kind }, svg("text", { class: "label", x: 6, y }, label), cells);
  };
  const mark = (slot, at) => {
    const kind = users && isHit(slot) ? "hit" : isOpen(slot) && "open";
    const box = { x: x(at) - 10, y: CELL * (users + 2) - 15, width: 20, height: 20, rx: kind === "open" ? 10 : 0 };
    return kind && svg("rect", { ...box, class: kind });
  };
  return [
    line.map(mark),
    row(0, "small", "slot", line.map((slot, at) => (at % 4 ? "" : slot.number))),
    upTo(users).map((user) => row(user, `user-${user}`, `user ${user}`, line.map((slot) => slot.inputs[user - 1]))),
    row(users + 1, "sums", "sum", line.map((slot) => slot.sum)),
    row(users + 2, "small stages", "stage", stageLabels(line, PER_LINE), -4),
  ];
}
