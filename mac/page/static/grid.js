// Draws the slots as a grid. Choosing one, by pointer or arrow keys, shows what its sum settles.

import { html, onWidthChange, upTo } from "./dom.js";

const LABEL_WIDTH = 60;
const CELL_WIDTH = 22;
const HINT = "Point at a slot, or use the arrow keys, to see what it settles.";

export class Grid {
  #slots = [];
  #columns = [];
  #perLine = 8;
  #users = 0;
  #chosen = null;
  #marked = [];
  #lines = html("div", { class: "lines", tabindex: 0, role: "group", "aria-label": "Slots" });
  #caption = html("p", { class: "caption", "aria-live": "polite" });

  /** Create the grid. `onChoice` is called with the slot pointed at, or else the last one. */
  constructor(container, onChoice = () => {}) {
    this.onChoice = onChoice;
    container.classList.add("grid");
    container.append(this.#caption, this.#lines);
    this.#lines.addEventListener("pointerover", (event) => {
      const column = event.target.closest("[data-index]");
      if (column) this.#choose(+column.dataset.index);
    });
    this.#lines.addEventListener("keydown", (event) => this.#move(event));
    onWidthChange(container, () => this.#redraw());
  }

  /** Empty the grid. Without `users`, only the sums are known and drawn. */
  clear(users) {
    this.#users = users;
    this.#slots = [];
    this.#chosen = null;
    this.#redraw();
  }

  add(slots, { follow = false } = {}) {
    this.#slots = this.#slots.concat(slots);
    this.#drawNewSlots();
    this.#choose(follow ? this.#slots.length - 1 : this.#chosen, follow);
  }

  #redraw() {
    const fitting = Math.floor((this.#lines.clientWidth - LABEL_WIDTH) / CELL_WIDTH);
    this.#perLine = Math.max(fitting - (fitting % (fitting < 16 ? 4 : 8)), 8);
    this.#lines.style.setProperty("--per-line", this.#perLine);
    this.#lines.replaceChildren();
    this.#columns = [];
    this.#drawNewSlots();
    this.#choose(this.#chosen);
  }

  #drawNewSlots() {
    for (let index = this.#columns.length; index < this.#slots.length; index++) {
      if (index % this.#perLine === 0) this.#lines.append(html("div", { class: "line" }, this.#labels()));
      this.#columns.push(this.#column(index));
      this.#lines.lastChild.append(this.#columns[index]);
    }
  }

  #labels() {
    return html(
      "div",
      { class: "labels" },
      html("span", { class: "number" }, "slot"),
      upTo(this.#users).map((user) => html("span", { class: `secret user-${user}` }, `user ${user}`)),
      html("span", { class: "sum" }, "sum"),
      html("span", { class: "stage" }, "stage"),
    );
  }

  #column(index) {
    const slot = this.#slots[index];
    const before = this.#slots[index - 1];
    const begins = before && (before.stage !== slot.stage || before.number + 1 !== slot.number);
    const numbered = index % 4 === 0 || (begins && index % 4 === 1 && slot.number < 100);
    const kinds = ["slot", begins && "begins", isOpen(slot) && "open", isHit(slot) && "hit"];
    return html(
      "div",
      { class: kinds.filter(Boolean).join(" "), "data-index": index },
      html("span", { class: "number" }, numbered ? slot.number : ""),
      upTo(this.#users).map((user) => {
        const bit = slot.inputs[user - 1];
        return html("span", { class: `secret bit-${bit} user-${user}` }, bit);
      }),
      html("span", { class: "sum" }, slot.sum),
      html("span", { class: "stage" }, slot.stage),
    );
  }

  #move(event) {
    const last = this.#slots.length - 1;
    const from = this.#chosen ?? -1;
    const to = {
      ArrowLeft: from - 1,
      ArrowRight: from + 1,
      ArrowUp: from - this.#perLine,
      ArrowDown: from + this.#perLine,
      Home: 0,
      End: last,
    }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    this.#choose(Math.min(Math.max(to, 0), last), true);
  }

  #choose(index, scroll = false) {
    for (const column of this.#marked) column.classList.remove("chosen", "related");
    const slot = this.#slots[index];
    this.#chosen = slot ? index : null;
    this.onChoice(slot ?? this.#slots.at(-1));
    if (!slot) {
      this.#caption.replaceChildren(this.#slots.length ? HINT : "");
      return;
    }
    const related = [...this.#slots.keys()].filter((at) => samePosition(this.#slots[at], slot));
    this.#marked = [index, ...related].map((at) => this.#columns[at]);
    this.#marked.forEach((column, at) => column.classList.add(at ? "related" : "chosen"));
    const earlier = related.filter((at) => at < index).map((at) => this.#slots[at]);
    this.#caption.replaceChildren(...story(slot, earlier, this.#slots.some((each) => each.block)));
    if (scroll) this.#reveal(this.#columns[index].parentElement);
  }

  // This avoids scrollIntoView, which would scroll the whole page as well.
  #reveal(line) {
    const lowest = line.offsetTop + line.offsetHeight - this.#lines.clientHeight;
    this.#lines.scrollTop = Math.min(Math.max(this.#lines.scrollTop, lowest), line.offsetTop);
  }
}

const isOpen = (slot) => slot.clue?.[1].length > 1;

const onesSent = (slot) => [...slot.inputs].filter((bit) => bit === "1").length;

const isHit = (slot) => slot.inputs != null && onesSent(slot) !== slot.sum;

function samePosition(one, other) {
  const sameBlock = one.block === other.block && one.attempt === other.attempt;
  return one !== other && sameBlock && one.clue != null && one.clue[0] === other.clue?.[0];
}

function story(slot, earlier, severalBlocks) {
  const place = [
    `Slot ${slot.number}`,
    severalBlocks && `block ${slot.block}`,
    slot.attempt && `attempt ${slot.attempt + 1}`,
    slot.stage && `stage ${slot.stage}`,
  ];
  const parts = [`${place.filter(Boolean).join(", ")}: the sum is ${slot.sum}. `];
  if (slot.clue) {
    const [position, candidates] = slot.clue;
    const strong = (text) => html("strong", {}, text);
    const name = strong(`position ${position + 1}`);
    const withEarlier = earlier.map((each) => `the ${each.sum} of slot ${each.number}`).join(" and ");
    parts.push(earlier.length ? `With ${withEarlier}, that ` : "That ");
    if (candidates.length === 1) parts.push("settles ", name, ": the bits are ", strong(candidates[0]), ".");
    else if (candidates.length) parts.push("leaves ", name, ` open: ${candidates.join(" or ")}.`);
    else parts.push("fits no bits at ", name, ".");
  } else if (slot.known) {
    parts.push(`Now known: ${slot.known}`);
  }
  if (isHit(slot)) {
    parts.push(html("span", { class: "secret bad" }, ` Noise: the true sum was ${onesSent(slot)}.`));
  }
  return parts;
}
