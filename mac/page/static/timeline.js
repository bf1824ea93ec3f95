// Draws a lane of events for each node on a canvas. Dragging moves the cursor; the wheel zooms.

import { onWidthChange } from "./dom.js";
import { ticks } from "./numbers.js";

const LEFT = 78;
const RIGHT = 10;
const LANE = 38;
const AXIS = 22;
const SHORTEST_MS = 0.01;

// Each kind's glyph, colour, and offset from the middle of its lane.
const LOOKS = {
  poll: ["|", "soft", 0, "asks for bits"],
  input: ["|", "accent", 0, "bits arrive"],
  commit: ["◆", "good", -12, "blocks decoded"],
  join: ["▶", "good", -12, "joins"],
  resend: ["▲", "ink", 12, "resend"],
  redo: ["◀", "ink", 12, "batch played again"],
  crash: ["★", "bad", -12, "crash"],
  partition: ["▼", "bad", -12, "partition"],
  stall: ["●", "bad", -12, "stall"],
  restart: ["■", "bad", 12, "restart"],
};
const UNMARKED = new Set(["listen", "terms", "sums", "verdict", "end", "errors"]);

export const lookOf = (kind) => (Object.hasOwn(LOOKS, kind) ? LOOKS[kind] : UNMARKED.has(kind) ? null : ["✕", "bad", -12, kind]);

/** Return the index of the last event at or before this time. Events are sorted by time. */
export function eventAt(events, ms) {
  let [low, high] = [0, events.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (events[middle][0] <= ms) low = middle;
    else high = middle;
  }
  return low;
}

export class Timeline {
  #cursor = 0;
  #pending = false;

  /** Events are [ms, kind, lane, details, amount]. `onScrub` gets a time, and `onSpan` two. */
  constructor(canvas, events, users, { onScrub, onSpan }) {
    Object.assign(this, { canvas, events, users, onSpan });
    this.whole = [events[0]?.[0] ?? 0, Math.max(events.at(-1)?.[0] ?? 0, SHORTEST_MS)];
    this.outages = events.filter(([, kind, , , ms]) => ms && (kind === "partition" || kind === "stall"));
    canvas.style.height = `${LANE * (users + 1) + AXIS}px`;
    const scrub = (event) => event.buttons === 1 && onScrub(this.#timeAt(event.offsetX));
    canvas.addEventListener("pointerdown", scrub);
    canvas.addEventListener("pointermove", scrub);
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      const pan = ((this.span[1] - this.span[0]) * event.deltaX) / canvas.clientWidth;
      this.#show(this.span[0] + pan, this.span[1] + pan);
      this.zoom(1.2 ** -Math.sign(event.deltaY), this.#timeAt(event.offsetX));
    });
    onWidthChange(canvas, () => this.redraw());
    this.#show(...this.whole);
  }

  zoom(factor, around = this.#cursor) {
    const [from, to] = this.span;
    const by = Math.min(factor, (to - from) / SHORTEST_MS);
    this.#show(around - (around - from) / by, around + (to - around) / by);
  }

  zoomOut() {
    this.#show(...this.whole);
  }

  moveCursor(ms) {
    const [from, to] = this.span;
    this.#cursor = ms;
    if (ms < from || ms > to) this.#show(ms - (to - from) / 2, ms + (to - from) / 2);
    this.redraw();
  }

  redraw() {
    if (!this.#pending) requestAnimationFrame(() => this.#draw());
    this.#pending = true;
  }

  #show(from, to) {
    const length = Math.min(to - from, this.whole[1] - this.whole[0]);
    const start = Math.min(Math.max(from, this.whole[0]), this.whole[1] - length);
    this.span = [start, start + length];
    this.onSpan(...this.span);
    this.redraw();
  }

  #timeAt(x) {
    const [from, to] = this.span;
    return from + ((x - LEFT) / (this.canvas.clientWidth - LEFT - RIGHT)) * (to - from);
  }

  #draw() {
    this.#pending = false;
    const { canvas, events, span } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    const pen = canvas.getContext("2d");
    const colours = this.#colours();
    const toX = (ms) => LEFT + ((ms - span[0]) / (span[1] - span[0])) * (width - LEFT - RIGHT);
    const toY = (lane) => LANE * (lane + 0.5);
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle" });

    for (let lane = 0; lane <= this.users; lane++) {
      pen.fillStyle = colours.well;
      pen.fillRect(LEFT, LANE * lane + 1, width - LEFT - RIGHT, LANE - 2);
      pen.fillStyle = colours.ink;
      pen.fillText(lane ? `encoder ${lane}` : "channel", 0, toY(lane));
    }
    Object.assign(pen, { fillStyle: colours.bad, globalAlpha: 0.2 });
    for (const [ms, , lane, , length] of this.outages) {
      const left = Math.max(toX(ms), LEFT);
      pen.fillRect(left, LANE * lane + 1, Math.max(Math.min(toX(ms + length), width - RIGHT) - left, 0), LANE - 2);
    }
    Object.assign(pen, { fillStyle: colours.soft, globalAlpha: 1, textAlign: "center" });
    for (const ms of ticks(...span, width / 160)) pen.fillText(`${ms} ms`, Math.min(toX(ms), width - 28), height - AXIS / 2 + 2);

    const lastX = new Map(); // one glyph stands for all of its kind that would overlap it
    for (let at = eventAt(events, span[0] - 1e-6); events[at]?.[0] <= span[1]; at++) {
      const [ms, kind, lane] = events[at];
      const [x, look, key] = [toX(ms), lookOf(kind), kind + lane];
      if (!look || ms < span[0] || x - lastX.get(key) < (look[0] === "|" ? 1 : 7)) continue;
      lastX.set(key, x);
      pen.fillStyle = colours[look[1]];
      if (look[0] === "|") pen.fillRect(x, toY(lane) - 5, 1, 10);
      else pen.fillText(look[0], x, toY(lane) + look[2]);
    }
    pen.fillStyle = colours.ink;
    if (this.#cursor >= span[0]) pen.fillRect(toX(this.#cursor) - 1, 0, 2, height - AXIS);
  }

  // A canvas does not support light-dark(), so each colour is resolved through the style sheet.
  #colours() {
    const resolved = (name) => {
      this.canvas.style.color = `var(--${name})`;
      return [name, getComputedStyle(this.canvas).color];
    };
    return Object.fromEntries(["ink", "soft", "well", "accent", "good", "bad"].map(resolved));
  }
}
