// Draws the lab's coin view: three forged coins, and the weighings that find them.

import { byId, html, upTo } from "./dom.js";
import { counted } from "./numbers.js";

const WEIGHING_MS = 600;

export class Coins {
  #forged = [7, 30, 52];
  #search = null;
  #shown = 0;
  #wanted = 0;
  #timer = null;

  constructor(send) {
    this.send = send;
    byId("coin-count").addEventListener("input", () => this.#layOut());
    byId("coin-code").addEventListener("input", () => this.#reset());
    byId("weigh").addEventListener("click", () => this.#goTo(Math.max(this.#wanted, this.#shown) + 1));
    byId("find").addEventListener("click", () => this.#goTo(Infinity));
    byId("coins-again").addEventListener("click", () => this.#reset());
    byId("coins-random").addEventListener("click", () => this.#hideAtRandom());
    byId("tray").addEventListener("keydown", (event) => this.#move(event));
  }

  offer({ codes, limits }) {
    const options = codes.flatMap((code, place) => (code.users === 3 ? [new Option(code.name, place)] : []));
    byId("coin-code").replaceChildren(...options);
    byId("coin-count").max = limits.coins;
    this.#layOut();
  }

  /** Take the server's answer, which has all the weighings, to show them one by one. */
  learn(search) {
    if (!this.#wanted || String(search.forged) !== String(this.#sorted())) return;
    this.#search = search;
    this.#advance();
  }

  get #count() {
    return byId("tray").children.length;
  }

  #sorted() {
    return this.#forged.toSorted((one, other) => one - other);
  }

  #layOut() {
    const count = byId("coin-count");
    if (count.checkValidity()) {
      const coin = (number) =>
        html("button", { type: "button", tabindex: number === 1 ? 0 : -1, onclick: () => this.#toggle(number) }, number);
      byId("tray").replaceChildren(...upTo(count.valueAsNumber).map(coin));
      byId("tray").classList.toggle("many", this.#count > 100);
    }
    this.#reset();
  }

  #toggle(coin) {
    const others = this.#forged.filter((each) => each !== coin && each <= this.#count);
    this.#forged = this.#forged.includes(coin) ? others : [...others, coin].slice(-3);
    this.#reset();
  }

  #hideAtRandom() {
    const drawn = new Set();
    while (drawn.size < 3) drawn.add(1 + Math.floor(Math.random() * this.#count));
    this.#forged = [...drawn];
    this.#reset();
  }

  #reset() {
    clearTimeout(this.#timer);
    this.#search = null;
    this.#shown = this.#wanted = 0;
    this.#draw();
  }

  #goTo(weighings) {
    const asked = this.#wanted > 0;
    this.#wanted = weighings;
    if (this.#search) this.#advance();
    else if (!asked) this.send({ do: "coins", coins: this.#count, forged: this.#forged, code: +byId("coin-code").value });
  }

  #advance() {
    clearTimeout(this.#timer);
    const last = Math.min(this.#wanted, this.#search.weighings.length);
    this.#shown = this.#wanted === Infinity ? Math.min(this.#shown + 1, last) : last;
    this.#draw();
    if (this.#shown < last) this.#timer = setTimeout(() => this.#advance(), WEIGHING_MS);
  }

  #move(event) {
    const coins = [...byId("tray").children];
    const perRow = coins.filter((coin) => coin.offsetTop === coins[0].offsetTop).length;
    const by = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -perRow, ArrowDown: perRow }[event.key];
    const next = coins[coins.indexOf(event.target) + by];
    if (!next) return;
    event.preventDefault();
    event.target.tabIndex = -1;
    next.tabIndex = 0;
    next.focus();
  }

  #draw() {
    const done = this.#search?.weighings.slice(0, this.#shown) ?? [];
    const latest = done.at(-1);
    const over = this.#shown === this.#search?.weighings.length;
    [...byId("tray").children].forEach((button, index) => {
      const coin = index + 1;
      const kinds = latest && [
        !over && latest.weighed.includes(coin) && "weighed",
        !latest.suspects.includes(coin) && "genuine",
        latest.certain.includes(coin) && "found",
      ];
      const words = (kinds ?? []).filter(Boolean);
      button.className = words.join(" ");
      button.ariaLabel = [`Coin ${coin}`, ...words].join(", ");
      button.ariaPressed = this.#forged.includes(coin);
    });
    const missing = 3 - this.#forged.filter((coin) => coin <= this.#count).length;
    const valid = byId("coin-count").checkValidity();
    byId("weigh").disabled = byId("find").disabled = over || missing > 0 || !valid;
    byId("coin-news").className = over ? "verdict good" : "verdict";
    byId("coin-news").textContent = valid ? this.#news(latest, over, missing) : `There can be 3 to ${byId("coin-count").max} coins.`;
    byId("coin-note").textContent = this.#search?.notes.join(" ") ?? "";
    byId("coin-note").hidden = !this.#search?.notes.length;
    byId("weighings").replaceChildren(
      ...done.map(({ stage, weighed, result, triples }, index) =>
        html("tr", {}, [index + 1, stage, weighed.length, result, triples.toLocaleString("en")].map((cell) => html("td", {}, cell))),
      ),
    );
  }

  #news(latest, over, missing) {
    const listed = ([a, b, c]) => `${a}, ${b} and ${c}`;
    if (missing) return `Choose ${counted(missing, "more coin")} to forge.`;
    if (over) return `The forged coins are ${listed(this.#search.forged)}, found in ${counted(this.#shown, "weighing")}.`;
    if (!latest) return `Coins ${listed(this.#sorted())} are forged. Only the scale knows.`;
    return `Weighing ${this.#shown}: ${latest.result} forged among ${counted(latest.weighed.length, "coin")}. ${counted(latest.triples, "triple")} left.`;
  }
}
