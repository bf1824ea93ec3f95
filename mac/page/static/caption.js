// Writes the caption of a slot: what the encoders sent and why, and what the sum settles.

import { html } from "./dom.js";
import { listed } from "./numbers.js";
import { isHit, isOpen, onesSent } from "./slots.js";

/**
 * Return the caption as a list of texts and elements. `earlier` has the earlier slots of the same
 * position, and `rule` is the sentence by which the encoders chose their bits, if it is known.
 */
export function caption(slot, { earlier, rule, severalBlocks }) {
  const place = [
    `Slot ${slot.number}`,
    severalBlocks && `block ${slot.block}`,
    slot.attempt && `attempt ${slot.attempt + 1}`,
    slot.stage && `stage ${slot.stage}`,
  ];
  return [
    html("strong", {}, `${place.filter(Boolean).join(", ")}. `),
    rule ? `${rule} ` : "",
    slot.inputs ? html("span", { class: "secret" }, `They send ${listed([...slot.inputs])}. `) : "",
    `The sum is ${slot.sum}. `,
    isHit(slot) ? html("span", { class: "secret bad" }, `Noise has changed it from ${onesSent(slot)}. `) : "",
    ...deduction(slot, earlier),
  ];
}

function deduction(slot, earlier) {
  const { clue, known, in_checksum: inChecksum } = slot;
  if (!clue) return known ? [`Now known: ${known}`] : [];
  const [position, candidates] = clue;
  const name = html("strong", {}, `position ${position + 1}${inChecksum ? " (in ARQ's checksum)" : ""}`);
  const that = earlier.length ? `With ${listed(earlier.map((each) => `the ${each.sum} of slot ${each.number}`))}, that ` : "That ";
  if (candidates.length && !isOpen(slot)) return [that, "settles ", name, ": the bits are ", html("strong", {}, candidates[0]), "."];
  if (candidates.length) return [that, "leaves ", name, ` open: ${candidates.join(" or ")}.`];
  return [that, "fits no bits at ", name, "."];
}
