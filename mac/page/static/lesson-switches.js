// Builds the lesson's first four activities, in which the reader sets the three users' bits.

import { html } from "./dom.js";
import { button, coloured, inTheChannel, newsLine, row, table } from "./lesson-parts.js";
import { listed } from "./numbers.js";

const USERS = [1, 2, 3];
const spaced = (bits) => [...bits].join(" ");

/** Three switches, whose `bits` are a text such as "010". `onChange` is called when one is flipped. */
class Switches {
  #buttons = USERS.map((user) => button("", () => this.#flip(user - 1), { class: `switch user-${user}` }));
  element = html("div", { class: "switches", role: "group", "aria-label": "The users' bits" }, this.#buttons);

  constructor(bits, onChange) {
    this.onChange = onChange;
    this.set(bits);
  }

  set(bits) {
    this.bits = bits;
    this.#buttons.forEach((each, at) => {
      each.replaceChildren(html("span", {}, `User ${at + 1} `), html("b", {}, bits[at]));
      each.ariaPressed = bits[at] === "1";
    });
  }

  #flip(at) {
    this.set([...this.bits].with(at, 1 - this.bits[at]).join(""));
    this.onChange();
  }
}

// An object would put the keys 100 to 111 before 000, so the triples are always sorted.
const triplesOf = (twoStage) => Object.keys(twoStage).sort();

const sumsOf = (slots) => slots.map(({ sum }) => sum);

/** Return a table with a row for each slot. Those from index `played` on are left empty. */
function slotTable(slots, played = slots.length) {
  const cells = ({ inputs, sum }) => [...USERS.map((user) => html("b", { class: `user-${user}` }, inputs[user - 1])), html("b", {}, sum)];
  const rows = slots.map((slot, at) => row([at + 1, ...(at < played ? cells(slot) : ["", "", "", ""])]));
  return table(["slot", ...USERS.map((user) => `user ${user}`), "sum"], rows);
}

/** Return the table from which the decoder reads the bits, with the row for `lit` lit up, if that is given. */
function decodingTable(twoStage, lit) {
  const order = (bits) => sumsOf(twoStage[bits]).join();
  const rows = triplesOf(twoStage)
    .sort((one, other) => order(one).localeCompare(order(other)))
    .map((bits) => {
      const [first, second] = sumsOf(twoStage[bits]);
      const marks = { class: first === twoStage[lit]?.[0].sum && "near", "aria-current": bits === lit && "true" };
      return row([first, second ?? "none", coloured(bits)], marks);
    });
  return table(["first sum", "second sum", "the bits"], rows);
}

export function sums({ twoStage }, offer) {
  const sumOf = (bits) => twoStage[bits][0].sum;
  const giving = (sum) => triplesOf(twoStage).filter((bits) => sumOf(bits) === sum);
  const seen = new Set();
  const [total, found, news] = [html("b"), html("tbody"), newsLine()];
  const draw = () => {
    const now = sumOf(switches.bits);
    seen.add(now);
    total.textContent = now;
    const cells = (sum) => [html("span", { class: "triples" }, giving(sum).map(coloured)), giving(sum).length > 1 ? "no" : "yes"];
    found.replaceChildren(...[0, ...USERS].map((sum) => row([sum, ...(seen.has(sum) ? cells(sum) : ["?", "?"])], { "aria-current": sum === now && "true" })));
    news.textContent =
      giving(now).length > 1
        ? `A sum of ${now} is a problem. ${listed(giving(now))} all give it, and the decoder cannot tell which was sent.`
        : `Only ${switches.bits} gives a sum of ${now}, so the decoder knows all three bits.`;
    offer(inTheChannel("See such sums in the live channel", "two-stage", `mac explain ${spaced(switches.bits)}`));
  };
  const switches = new Switches("000", draw);
  switches.element.append(html("span", { class: "switch total" }, html("span", {}, "Sum "), total));
  draw();
  return [switches.element, table(["sum", "bits that give it", "tells all three?"], found), news];
}

export function turns({ turns: slotsOf, turnsRate }, offer) {
  let played = 0;
  const [shown, news] = [html("div"), newsLine()];
  const draw = (count) => {
    const slots = slotsOf[switches.bits];
    played = count;
    shown.replaceChildren(slotTable(slots, played));
    const over = played === slots.length;
    play.textContent = over ? "Start again" : "Play a slot";
    if (over) news.textContent = `The sums ${listed(sumsOf(slots))} are the three bits. Each user sent 1 bit in ${slots.length} slots, which is a rate of ${turnsRate}.`;
    else news.textContent = played ? `Only user ${played} spoke, so the sum ${slots[played - 1].sum} is its bit.` : "No slot has been played yet.";
    offer(inTheChannel("Take turns in the live channel", "tdma", `mac explain ${spaced(switches.bits)} --code tdma`));
  };
  const switches = new Switches("101", () => draw(0));
  const play = button("", () => draw((played + 1) % (slotsOf[switches.bits].length + 1)));
  switches.element.append(play);
  draw(0);
  return [switches.element, shown, news];
}

export function secondSlot({ twoStage }, offer) {
  const [slots, lookUp, news] = [html("div"), html("div"), newsLine()];
  const draw = () => {
    const { bits } = switches;
    const [first, second] = sumsOf(twoStage[bits]);
    slots.replaceChildren(slotTable(twoStage[bits]));
    lookUp.replaceChildren(decodingTable(twoStage, bits));
    news.textContent =
      second === undefined
        ? `A sum of ${first} can only be ${bits}, so there is no second slot.`
        : `The first sum, ${first}, leaves three rows. The second sum, ${second}, picks one of them: ${bits}.`;
    offer(inTheChannel("Step through two-stage in the live channel", "two-stage", `mac explain ${spaced(bits)}`));
  };
  const switches = new Switches("010", draw);
  draw();
  return html("div", { class: "pair" }, html("div", {}, switches.element, slots, news), lookUp);
}

export function decoder({ twoStage, puzzles }, offer) {
  let [at, solved] = [0, false];
  const [question, lookUp, news] = [html("p", { class: "question", "aria-live": "polite" }), html("div"), newsLine()];
  const inWords = (bits) => `the ${twoStage[bits].length > 1 ? "sums" : "sum"} ${listed(sumsOf(twoStage[bits]))}`;
  const show = (text) => {
    const [first, second] = sumsOf(twoStage[puzzles[at]]);
    question.replaceChildren(
      `Position ${at + 1} of ${puzzles.length}: `,
      html("strong", {}, `the first sum is ${first}, and ${second === undefined ? "there is no second slot" : `the second is ${second}`}.`),
    );
    lookUp.replaceChildren(decodingTable(twoStage, solved ? puzzles[at] : null));
    act.textContent = !solved ? "Check" : at + 1 < puzzles.length ? "Go on" : "Start again";
    news.textContent = text;
  };
  const check = () => {
    solved = switches.bits === puzzles[at];
    if (!solved) show(`Not yet. The bits ${switches.bits} would give ${inWords(switches.bits)}.`);
    else if (at + 1 < puzzles.length) show(`Right. Only ${puzzles[at]} gives ${inWords(puzzles[at])}.`);
    else show(`Right. You have decoded all ${puzzles.length} positions from the sums alone.`);
  };
  const goOn = () => {
    [at, solved] = [(at + 1) % puzzles.length, false];
    switches.set("000");
    show("");
  };
  const switches = new Switches("000", () => {
    solved = false;
    show("");
  });
  const act = button("", () => (solved ? goOn() : check()));
  const messages = USERS.map((user) => puzzles.map((bits) => bits[user - 1]).join(""));
  offer(inTheChannel("Be the decoder in the live channel", "two-stage", `mac explain ${messages.join(" ")}`, { decoder: 1 }));
  show("");
  return html("div", { class: "pair" }, html("div", {}, question, switches.element, html("div", {}, act), news), lookUp);
}
