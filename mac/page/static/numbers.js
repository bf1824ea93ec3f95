// Formats numbers for display, and chooses the ticks of axes.

export const grouped = (number) => number.toLocaleString("en");

export const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

/** Join items as a sentence does: "1, 2 and 3". */
export const listed = (items) => (items.length > 1 ? `${items.slice(0, -1).join(", ")} and ${items.at(-1)}` : String(items[0]));

export const percent = (share) => `${+(100 * share).toPrecision(3)}%`;

/** Format a number with an SI prefix, ready for a unit: 1500000 becomes "1.5 M". */
export function scaled(number) {
  const rounded = +number.toPrecision(3);
  const power = Math.min(Math.max(Math.floor(Math.log10(rounded || 1) / 3), 0), 5);
  return `${+(rounded / 1000 ** power).toPrecision(3)} ${["", "k", "M", "G", "T", "P"][power]}`;
}

/** Return about `count` round numbers from `low` to `high`. */
export function ticks(low, high, count) {
  const rough = (high - low) / count;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, index) => +((first + index) * step).toPrecision(12));
}
