// Draws the two live plots of a stream in the lab. Their legends lie below them, off the curves.

import { svg } from "./dom.js";
import { scaled, ticks } from "./numbers.js";

const BOX = { left: 48, right: 20, top: 18, bottom: 196 };
const LEGEND = { top: 248, step: 17, rows: 4 };
const HEIGHT = LEGEND.top + LEGEND.step * (LEGEND.rows - 0.5);
const SECONDS_SHOWN = { least: 20, most: 120 };

/** Draw axes that fill the container. `x` and `y` each have a range, ticks and a formatter. */
function frame(container, x, y) {
  const width = container.clientWidth;
  const [left, right] = [BOX.left, width - BOX.right];
  const scale = ([low, high], from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);
  const [toX, toY] = [scale(x.range, left, right), scale(y.range, BOX.bottom, BOX.top)];
  const level = (value, kind) => svg("path", { class: kind, d: `M${left} ${toY(value)}H${right}` });
  const picture = svg(
    "svg",
    { width, height: HEIGHT, viewBox: `0 0 ${width} ${HEIGHT}`, class: "chart", role: "img", "aria-label": container.dataset.name },
    svg("title", {}, container.dataset.name),
    y.ticks.map((value) => [level(value, "rule"), svg("text", { class: "end", x: left - 6, y: toY(value) + 4 }, y.write(value))]),
    x.ticks.map((value) => svg("text", { x: toX(value), y: BOX.bottom + 16 }, x.write(value))),
    svg("text", { x: (left + right) / 2, y: BOX.bottom + 32 }, x.title),
  );
  container.replaceChildren(picture);
  const curve = (points, kind) => svg("polyline", { class: kind, points: points.map(([a, b]) => `${toX(a)},${toY(b)}`).join(" ") });
  return { picture, toX, level, curve };
}

function legendRow(row, kind, text, rows = LEGEND.rows) {
  const y = LEGEND.top + LEGEND.step * row * Math.min((LEGEND.rows - 1) / (rows - 1), 1);
  return [svg("path", { class: kind, d: `M8 ${y - 4}h32` }), svg("text", { class: "start", x: BOX.left, y }, text)];
}

/** Draw the rate against the slots so far. Under noise, the main curve is the goodput. */
export function drawRates(container, { points, noisy, nominal, bounds }) {
  const curves = [{ name: noisy ? "goodput, which counts only right blocks" : "measured rate", column: 2, kind: "curve" }];
  if (points.some(([, rate, goodput]) => goodput < rate)) curves.push({ name: "rate, with the wrong blocks", column: 1, kind: "curve second" });
  const levels = Object.entries(bounds).map(([name, rate], at) => ({ name, rate, kind: `level bound-${at && Object.keys(bounds).length - at}` }));
  if (nominal) levels.push({ name: noisy ? "long-run rate without noise" : "long-run rate", rate: nominal, kind: "level nominal" });
  levels.sort((one, other) => other.rate - one.rate);

  const values = [...points.flatMap(([, rate, goodput]) => [rate, goodput]), ...levels.map(({ rate }) => rate), levels[0]?.rate ?? 0.5];
  const range = [noisy ? 0 : Math.max(Math.min(...values) - 0.04, 0), Math.max(...values) + 0.02];
  const decades = Math.max(Math.ceil(Math.log10(points.at(-1)?.[0] ?? 1)), 4);
  const every = decades > 6 ? 3 : 1;
  const { picture, level, curve } = frame(
    container,
    {
      range: [1, decades],
      ticks: [...Array(decades + 1).keys()].filter((power) => power && power % every === 0),
      write: (power) => scaled(10 ** power),
      title: "slots so far, logarithmic",
    },
    { range, ticks: ticks(...range, 5), write: (rate) => rate.toFixed(2) },
  );
  const against = (column) => points.map((point) => [Math.max(Math.log10(point[0]), 1), point[column]]);
  const legend = [...curves, ...levels.map(({ name, rate, kind }) => ({ name: `${name} ${rate.toFixed(4)}`, kind }))];
  picture.append(
    ...levels.map(({ rate, kind }) => level(rate, kind)),
    ...curves.toReversed().map(({ column, kind }) => curve(against(column), kind)),
    ...legend.flatMap(({ name, kind }, row) => legendRow(row, kind, name, legend.length)),
  );
}

/** Draw the throughput over time. The latest changes and kills are lettered, and named in the legend. */
export function drawThroughput(container, { points, marks }) {
  const now = Math.max(points.at(-1)?.[0] ?? 0, marks.at(-1)?.[0] ?? 0, SECONDS_SHOWN.least);
  const span = [Math.max(now - SECONDS_SHOWN.most, 0), now];
  const [shown, marked] = [points, marks].map((series) => series.filter(([time]) => time >= span[0]));
  const top = 1.1 * Math.max(...shown.map(([, slots]) => slots), 1000);
  const { picture, toX, curve } = frame(
    container,
    { range: span, ticks: ticks(...span, 5), write: String, title: "seconds" },
    { range: [0, top], ticks: ticks(0, top, 4), write: scaled },
  );
  for (const [time, text] of marked) {
    picture.append(svg("path", { class: "mark", d: `M${toX(time)} ${BOX.top}V${BOX.bottom}` }, svg("title", {}, text)));
  }
  let taken = -Infinity; // Of marks that are too close together, only the first gets its letter.
  marked.slice(-LEGEND.rows).forEach(([time, text], row) => {
    const letter = "abcd"[row];
    picture.append(...legendRow(row, "mark", `${letter}, at ${time.toFixed(1)} s: ${text}`));
    if (toX(time) < taken + 10) return;
    taken = toX(time);
    picture.append(svg("text", { class: "bad", x: taken, y: BOX.top - 5 }, letter));
  });
  picture.append(curve(shown, "curve"));
}

export const ratesTable = ({ points }) => [["slots", "rate_per_user", "goodput_per_user"], ...points];

export function throughputTable({ points, marks }) {
  const rows = [...points.map(([time, slots]) => [time, slots, null]), ...marks.map(([time, text]) => [time, null, text])];
  return [["seconds", "slots_per_second", "event"], ...rows.sort((one, other) => one[0] - other[0])];
}
