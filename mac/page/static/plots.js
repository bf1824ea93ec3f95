// Draws the two live plots of a stream in the lab.

import { svg } from "./dom.js";
import { scaled, ticks } from "./numbers.js";

const HEIGHT = 230;
const MARGIN = { left: 48, right: 12, top: 10, bottom: 38 };
const SECONDS_SHOWN = { least: 20, most: 120 };

/** Draw axes that fill the container. `x` and `y` each have a range, ticks and a formatter. */
function frame(container, x, y) {
  const width = container.clientWidth;
  const box = { left: MARGIN.left, right: width - MARGIN.right, top: MARGIN.top, bottom: HEIGHT - MARGIN.bottom };
  const scale = ([low, high], from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);
  const [toX, toY] = [scale(x.range, box.left, box.right), scale(y.range, box.bottom, box.top)];
  const picture = svg(
    "svg",
    { width, height: HEIGHT, role: "img", "aria-label": container.dataset.name },
    y.ticks.map((value) => [
      svg("path", { class: "rule", d: `M${box.left} ${toY(value)}H${box.right}` }),
      svg("text", { class: "end", x: box.left - 6, y: toY(value) + 4 }, y.write(value)),
    ]),
    x.ticks.map((value) => svg("text", { x: toX(value), y: box.bottom + 16 }, x.write(value))),
    svg("text", { x: (box.left + box.right) / 2, y: HEIGHT - 4 }, x.title),
  );
  container.replaceChildren(picture);
  const curve = (points, kind) =>
    svg("polyline", { class: `curve ${kind}`, points: points.map(([a, b]) => `${toX(a)},${toY(b)}`).join(" ") });
  return { picture, box, toX, toY, curve };
}

/**
 * Draw the rate against the slots so far. The bounds hold only for delivered data, so they are left
 * out once a block has arrived wrong, and the goodput is drawn instead.
 */
export function drawRates(container, { points, nominal, bounds }) {
  const damaged = points.some(([, rate, goodput]) => goodput < rate);
  const lines = Object.entries({ ...(damaged ? {} : bounds), ...(nominal ? { "this code, nominal": nominal } : {}) });
  const measured = points.flatMap(([, rate, goodput]) => [rate, goodput]);
  const values = [...measured, ...lines.map(([, rate]) => rate)];
  const range = [Math.max(Math.min(...values) - 0.04, 0), Math.max(...values) + 0.02];
  const decades = Math.max(Math.ceil(Math.log10(points.at(-1)?.[0] ?? 1)), 4);
  const every = decades > 6 ? 3 : 1;
  const { picture, box, toY, curve } = frame(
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
  picture.append(curve(against(1), "main"));
  if (damaged) {
    const y = Math.min(toY(points.at(-1)[2]) + 15, box.bottom - 5);
    picture.append(curve(against(2), "second"), svg("text", { class: "end note bad", x: box.right, y }, "in right blocks, not delivered"));
  }
  lines.sort((one, other) => other[1] - one[1]);
  const levels = lines.map(([, rate]) => toY(rate));
  const crowded = levels.some((y, at) => (at ? y - levels[at - 1] < 17 : y < 16));
  lines.forEach(([name, rate], at) => {
    const y = crowded ? levels.at(-1) + 16 + 14 * at : levels[at] - 5;
    picture.append(
      svg("path", { class: rate === nominal ? "level nominal" : "level", d: `M${box.left} ${levels[at]}H${box.right}` }),
      svg("text", { class: "end note", x: box.right, y }, `${name} ${rate.toFixed(4)}`),
    );
  });
}

export function drawThroughput(container, { points, marks }) {
  const now = Math.max(points.at(-1)?.[0] ?? 0, marks.at(-1)?.[0] ?? 0, SECONDS_SHOWN.least);
  const span = [Math.max(now - SECONDS_SHOWN.most, 0), now];
  const shown = points.filter(([time]) => time >= span[0]);
  const top = 1.1 * Math.max(...shown.map(([, slots]) => slots), 1000);
  const { picture, box, toX, curve } = frame(
    container,
    { range: span, ticks: ticks(...span, 5), write: String, title: "seconds" },
    { range: [0, top], ticks: ticks(0, top, 4), write: scaled },
  );
  let taken = Infinity; // where marks are too close together, only the latest gets a label
  for (const [time, text] of marks.filter(([time]) => time >= span[0]).reverse()) {
    const x = toX(time);
    picture.append(svg("path", { class: "mark", d: `M${x} ${box.top}V${box.bottom}` }, svg("title", {}, text)));
    if (x > taken - 14) continue;
    taken = x;
    picture.append(svg("text", { class: "start note bad", transform: `translate(${x - 4} ${box.bottom - 5}) rotate(-90)` }, text));
  }
  picture.append(curve(shown, "main"));
}
