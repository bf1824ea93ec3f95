// Draws the lab's coin view: three forged coins, and the weighings that find them.

import { byId, html, setDisabled, upTo } from "./dom.js";
import { counted, listed } from "./numbers.js";

const WEIGHING_MS = 600;

export class Coins {
  #forged = [7, 30, 52];
  #guessed = [];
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
    byId("coins-random").addEventListener("click", () => this.#forgeAtRandom());
    byId("coins-hidden").addEventListener("input", () => this.#draw());
    byId("tray").addEventListener("keydown", (event) => this.#move(event));
  }

  offer({ codes, limits }) {
    const options = codes.flatMap((code, place) => (code.users === 3 ? [new Option(code.name, place)] : []));
    byId("coin-code").replaceChildren(...options);
    byId("coin-count").max = limits.coins;
    this.#layOut();
  }

  /**
   * Adopt the settings of a link such as #coins?coins=12&forged=2,7,9.
   * Return false if the server has not yet said what there is to choose.
   */
  follow(settings) {
    if (!this.#count) return false;
    const forged = new Set(settings.get("forged")?.split(",").map(Number));
    byId("coin-count").value = settings.get("coins") ?? this.#count;
    this.#forged = [...forged].filter((coin) => Number.isInteger(coin) && coin > 0).slice(0, 3);
    this.#layOut();
    byId("weigh").focus({ preventScroll: true });
    return true;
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

  get #hidden() {
    return byId("coins-hidden").checked;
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
    const toggled = (coins) => {
      const others = coins.filter((each) => each !== coin && each <= this.#count);
      return coins.includes(coin) ? others : [...others, coin].slice(-3);
    };
    if (this.#hidden) {
      this.#guessed = toggled(this.#guessed);
      this.#draw();
    } else {
      this.#forged = toggled(this.#forged);
      this.#reset();
    }
  }

  #forgeAtRandom() {
    if (!this.#count) return; // The server has not answered yet.
    const drawn = new Set();
    while (drawn.size < 3) drawn.add(1 + Math.floor(Math.random() * this.#count));
    this.#forged = [...drawn];
    this.#guessed = [];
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
    // The piles are known once stage 0 is over.
    const piles = this.#search && this.#search.weighings[this.#shown]?.stage !== "0" ? this.#search.piles : [];
    [...byId("tray").children].forEach((button, index) => {
      const coin = index + 1;
      const kinds = latest && [
        !over && latest.weighed.includes(coin) && "weighed",
        !latest.suspects.includes(coin) && "genuine",
        latest.certain.includes(coin) && "found",
      ];
      const words = (kinds ?? []).filter(Boolean);
      const pile = piles.findIndex(([first, last]) => first <= coin && coin <= last) + 1;
      button.className = [...words, ...(pile ? ["pile", `user-${pile}`] : [])].join(" ");
      button.ariaLabel = [`Coin ${coin}`, ...(pile ? [`pile ${pile}`] : []), ...words].join(", ");
      button.ariaPressed = (this.#hidden ? this.#guessed : this.#forged).includes(coin);
    });
    byId("tray").classList.toggle("guessing", this.#hidden);
    byId("tray").ariaLabel = this.#hidden ? "Guess the three forged ones" : "Choose three to forge";
    byId("key-forged").hidden = this.#hidden;
    byId("key-guessed").hidden = !this.#hidden;
    byId("piles").replaceChildren(...piles.map(pileKey));
    byId("piles").hidden = !piles.length;
    const missing = 3 - this.#forged.filter((coin) => coin <= this.#count).length;
    const valid = byId("coin-count").checkValidity();
    for (const id of ["weigh", "find"]) setDisabled(byId(id), over || missing > 0 || !valid, byId("coins-again"));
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
    if (missing) return this.#hidden ? "Too few coins are forged. Press Forge at random." : `Choose ${counted(missing, "more coin")} to forge.`;
    if (over) {
      const right = this.#guessed.filter((coin) => this.#forged.includes(coin)).length;
      const score = this.#hidden && this.#guessed.length ? ` You guessed ${right} of them.` : "";
      return `The forged coins are ${listed(this.#search.forged)}, found in ${counted(this.#shown, "weighing")}.${score}`;
    }
    if (!latest) return `${this.#hidden ? "Three coins" : `Coins ${listed(this.#sorted())}`} are forged. Only the scale knows.`;
    return `Weighing ${this.#shown}: ${latest.result} forged among ${counted(latest.weighed.length, "coin")}. ${counted(latest.triples, "triple")} left.`;
  }
}

function pileKey([first, last], index) {
  const coins = first === last ? `coin ${first}` : `coins ${first} to ${last}`;
  return html("span", {}, html("span", { class: `coin pile user-${index + 1}` }, index + 1), `user ${index + 1}'s pile: ${coins}`);
}
