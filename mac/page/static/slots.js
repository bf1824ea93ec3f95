// Answers questions about the slots that the server has described, for the grid and its files.

const LETTERS_PER_CELL = 3;

export const isOpen = (slot) => slot.clue?.[1].length > 1 || !!slot.clue?.[1][0]?.includes("?");

export const onesSent = (slot) => [...slot.inputs].filter((bit) => bit === "1").length;

export const isHit = (slot) => slot.inputs != null && onesSent(slot) !== slot.sum;

/** Return whether two different slots are about the same position of the same block. */
export function arePartners(one, other) {
  const sameBlock = one.block === other.block && one.attempt === other.attempt;
  return one !== other && sameBlock && one.clue != null && one.clue[0] === other.clue?.[0];
}

export function linesOf(slots, perLine) {
  return Array.from({ length: Math.ceil(slots.length / perLine) }, (_, at) => slots.slice(at * perLine, (at + 1) * perLine));
}

/**
 * Return the text to write under each slot of a line. A stage's name that is too long for one slot
 * is written once, where the stage begins, if it has the room there.
 */
export function stageLabels(line, perLine) {
  return line.map(({ stage }, at) => {
    if (stage.length <= 2) return stage;
    if (line[at - 1]?.stage === stage) return "";
    const next = line.findIndex((later, place) => place > at && later.stage !== stage);
    return stage.length <= LETTERS_PER_CELL * ((next < 0 ? perLine : next) - at) ? stage : "";
  });
}
