// Draws the slots as a grid. Choosing one, by pointer or arrow keys, shows its caption.

import { caption } from "./caption.js";
import { html, onWidthChange, upTo } from "./dom.js";
import { arePartners, isHit, isOpen, linesOf, stageLabels } from "./slots.js";

const LABEL_WIDTH = 60;
const CELL_WIDTH = 22;
const HINT = "Point at a slot, or use the arrow keys, to see what it settles.";

export class Grid {
  /** For each stage, the sentence that says why the encoders send what they do. */
  rules = {};
  #slots = [];
  #columns = [];
  #perLine = 8;
  #users = 0;
  #hidesInputs = false;
  #chosen = null;
  #rewoundTo = null;
  #marked = [];
  #lines = html("div", { class: "lines", tabindex: 0, role: "group", "aria-label": "Slots" });
  #caption = html("p", { class: "caption", "aria-live": "polite" });

  /** Create the grid. `onChoice` is called with the slot pointed at, or else the last one. */
  constructor(container, onChoice = () => {}) {
    this.onChoice = onChoice;
    container.classList.add("grid");
    container.append(this.#caption, this.#lines);
    // Unlike pointerover, pointermove does not fire when new slots scroll under a resting pointer.
    this.#lines.addEventListener("pointermove", (event) => this.#point(event, false));
    this.#lines.addEventListener("click", (event) => this.#point(event, true));
    this.#lines.addEventListener("keydown", (event) => this.#move(event));
    for (const scrolling of ["wheel", "touchmove"]) this.#lines.addEventListener(scrolling, () => this.#pin(null), { passive: true });
    onWidthChange(container, () => this.#redraw());
  }

  /** The slots, and the number of users whose bits are shown. */
  get contents() {
    return { slots: this.#slots, users: this.#hidesInputs ? 0 : this.#users };
  }

  /** Empty the grid. Without `users`, only the sums are known and drawn. */
  clear(users) {
    this.#users = users;
    this.#slots = [];
    this.#chosen = this.#rewoundTo = null;
    this.#redraw();
  }

  /** Add slots at the end. With `follow`, the last of them is chosen. */
  add(slots, { follow = false } = {}) {
    this.#slots = this.#slots.concat(slots);
    this.#drawFromLine(Math.floor(this.#columns.length / this.#perLine));
    if (follow) this.#chosen = (this.#rewoundTo ?? this.#slots.length) - 1;
    this.#choose(this.#chosen, follow);
  }

  /** Choose the slot with this number and fade those after it, or with null return to the last. */
  rewindTo(number) {
    this.#rewoundTo = number;
    this.#columns.forEach((column, index) => column.classList.toggle("later", this.#isLater(index)));
    this.#choose((number ?? this.#slots.length) - 1, true);
  }

  /** Leave out the users' bits, which the decoder does not see, or show them again. */
  hideInputs(hidden) {
    this.#hidesInputs = hidden;
    this.#redraw();
  }

  #isLater(index) {
    return index >= (this.#rewoundTo ?? Infinity);
  }

  #redraw() {
    const fitting = Math.floor((this.#lines.clientWidth - LABEL_WIDTH) / CELL_WIDTH);
    this.#perLine = Math.max(fitting - (fitting % (fitting < 16 ? 4 : 8)), 8);
    this.#lines.style.setProperty("--per-line", this.#perLine);
    this.#lines.style.setProperty("--users", this.contents.users);
    this.#drawFromLine(0);
    this.#choose(this.#chosen, true);
  }

  #drawFromLine(first) {
    while (this.#lines.children.length > first) this.#lines.lastChild.remove();
    this.#columns.length = first * this.#perLine;
    for (const line of linesOf(this.#slots.slice(this.#columns.length), this.#perLine)) {
      const columns = stageLabels(line, this.#perLine).map((label, at) => this.#column(this.#columns.length + at, label));
      this.#columns.push(...columns);
      this.#lines.append(html("div", { class: "line" }, this.#labels(), columns));
    }
  }

  #labels() {
    return html(
      "div",
      { class: "labels", "aria-hidden": "true" },
      html("span", { class: "number" }, "slot"),
      upTo(this.contents.users).map((user) => html("span", { class: `user-${user}` }, `user ${user}`)),
      html("span", { class: "sum" }, "sum"),
      html("span", { class: "stage" }, "stage"),
    );
  }

  #column(index, stageLabel) {
    const [before, slot] = [this.#slots[index - 1], this.#slots[index]];
    const bits = upTo(this.contents.users).map((user) => slot.inputs[user - 1]);
    const begins = before && (before.stage !== slot.stage || before.number + 1 !== slot.number);
    const numbered = index % 4 === 0 || (begins && index % 4 === 1 && slot.number < 100);
    const kinds = ["slot", begins && "begins", isOpen(slot) && "open", bits.length && isHit(slot) && "hit", this.#isLater(index) && "later"];
    // A screen reader gets one phrase for each slot, in the place of its digits.
    const phrase = [`Slot ${slot.number}`, slot.stage && `stage ${slot.stage}`, bits.length && `bits ${bits.join(" ")}`, `sum ${slot.sum}`];
    return html(
      "div",
      { class: kinds.filter(Boolean).join(" "), "data-index": index, role: "img", "aria-label": phrase.filter(Boolean).join(", ") },
      html("span", { class: "number" }, numbered ? slot.number : ""),
      bits.map((bit, at) => html("span", { class: `bit-${bit} user-${at + 1}` }, bit)),
      html("span", { class: slot.sum > 9 ? "sum wide" : "sum" }, slot.sum),
      html("span", { class: stageLabel.length > 2 ? "stage long" : "stage" }, stageLabel),
    );
  }

  #point(event, reveal) {
    const column = event.target.closest("[data-index]");
    if (column && (reveal || +column.dataset.index !== this.#chosen)) this.#choose(+column.dataset.index, reveal);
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

  #choose(index, reveal) {
    for (const column of this.#marked) column.classList.remove("chosen", "related");
    const slot = this.#slots[index];
    this.#chosen = slot ? index : null;
    this.onChoice(slot ?? this.#slots.at(-1));
    if (!slot) {
      this.#caption.replaceChildren(this.#slots.length ? HINT : "");
      return;
    }
    const partners = [...this.#slots.keys()].filter((at) => arePartners(this.#slots[at], slot));
    const earlier = partners.filter((at) => at < index);
    this.#marked = [index, ...partners].map((at) => this.#columns[at]);
    this.#marked.forEach((column, at) => column.classList.add(at ? "related" : "chosen"));
    this.#caption.replaceChildren(
      ...caption(slot, {
        earlier: earlier.map((at) => this.#slots[at]),
        rule: Object.hasOwn(this.rules, slot.stage) && this.rules[slot.stage],
        severalBlocks: this.#slots.some((each) => each.block),
      }),
    );
    if (reveal) this.#reveal(index, earlier.at(-1) ?? partners[0] ?? index);
  }

  // Scrolls to the slot's line, and pins its partner's line at the edge if that would be out of view.
  // This avoids scrollIntoView, which would scroll the whole page as well.
  #reveal(index, partner) {
    const [line, other] = [index, partner].map((at) => Math.floor(at / this.#perLine));
    const height = this.#lines.firstChild.offsetHeight;
    const room = this.#lines.clientHeight;
    const pins = line !== other && room >= 2 * height;
    const highest = (line - (pins && other < line)) * height;
    const lowest = (line + 1 + (pins && other > line)) * height - room;
    this.#lines.scrollTop = Math.min(Math.max(this.#lines.scrollTop, lowest), highest);
    this.#pin(pins ? this.#lines.children[other] : null);
  }

  #pin(line) {
    this.#lines.querySelector(".pinned")?.classList.remove("pinned");
    line?.classList.add("pinned");
  }
}
