// Shows the numbers of the lab's run: first its rate beside the code's long-run rate, then the counts.

import { byId, showFigures } from "./dom.js";
import { grouped, scaled } from "./numbers.js";

const known = (value, write) => (value == null ? "–" : write(value));
const count = (value) => known(value, value < 1e5 ? grouped : scaled);
const rate = (value) => known(value, () => value.toFixed(4));

export function showRunFigures(figures, streams) {
  const { noisy } = figures;
  showFigures(byId("main-figures"), [
    noisy ? ["goodput per user", rate(figures.goodput)] : ["rate per user", rate(figures.rate)],
    [noisy ? "long-run rate, no noise" : "long-run rate", figures.long_run_rate ?? "not known"],
  ]);
  showFigures(byId("counts"), [
    streams ? ["slots a second", known(figures.throughput, scaled)] : ["slots", count(figures.slots)],
    ["resends", count(figures.resends)],
    ["restarts", count(figures.restarts)],
    ["wrong bits", count(figures.bit_errors)],
    ["ARQ repeats", count(figures.repeats)],
  ]);
  const meaning = noisy ? "Goodput is the bits per slot, in blocks that arrived right." : "The rate is a user's message bits per slot.";
  byId("rate-meaning").textContent = figures.since_change ? `${meaning} It and the errors count from the last change.` : meaning;
}
