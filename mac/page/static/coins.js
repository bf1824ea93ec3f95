// Draws the lab's coin view: the forged coins, and the weighings that find them.

import { addressOf, PAPERS_COUNT, stateOf } from "./coins-address.js";
import { byId, html, setDisabled, upTo } from "./dom.js";
import { counted, grouped, listed } from "./numbers.js";

const WEIGHING_MS = 600;
const PATIENCE_MS = 300; // After so long without an answer, the page says that the server is at work.
const NUMBERS = ["One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight"];

export class Coins {
  #offer = null;
  #isOpen = false; // whether the address has been read since the offer came, and may be written
  #picked = [7, 30, 52]; // Coins that do not fit stay, in case the numbers are changed back.
  #guesses = [];
  #pickedCode = null;
  #search = null;
  #isSlow = false;
  #shown = 0;
  #wanted = 0;
  #timer = null;

  constructor(send) {
    this.send = send;
    byId("coin-count").addEventListener("input", () => this.#layOut());
    byId("forged-count").addEventListener("input", () => this.#layOut());
    byId("coin-code").addEventListener("input", ({ target }) => {
      this.#pickedCode = target.selectedOptions[0].textContent;
      this.#reset();
    });
    byId("weigh").addEventListener("click", () => this.#goTo(Math.max(this.#wanted, this.#shown) + 1));
    byId("find").addEventListener("click", () => this.#goTo(Infinity));
    byId("coins-again").addEventListener("click", () => this.#reset());
    byId("coins-random").addEventListener("click", () => this.#forgeAtRandom());
    byId("coins-hidden").addEventListener("input", () => this.#draw());
    byId("tray").addEventListener("keydown", (event) => this.#move(event));
  }

  offer(offer) {
    const count = this.#count || PAPERS_COUNT;
    [this.#offer, this.#isOpen] = [offer, false];
    byId("forged-count").replaceChildren(...upTo(offer.limits.forged).map((number) => new Option(number)));
    byId("forged-count").value = count;
    byId("coin-count").max = offer.limits.coins;
    this.#layOut();
  }

  /** Adopt the settings of a link, such as ?coins=12&forged=2,7,9, and keep the address up to date. */
  open(settings) {
    if (!this.#offer) return;
    this.#isOpen = true;
    if (settings && `#coins${settings}` !== this.#address()) this.#adopt(stateOf(new URLSearchParams(settings), this.#offer.limits));
    this.#draw();
  }

  /** Take the server's answer, which has all the weighings, to show them one by one. */
  learn(search) {
    const isOurs = search.coins === this.#coins && search.code === this.#code && String(search.forged) === String(this.#sorted());
    if (!this.#isWaiting || !isOurs) return;
    this.#search = search;
    this.#advance();
  }

  /** Give up the search that was asked for, since the server has refused it. */
  stopWaiting() {
    if (this.#isWaiting) this.#reset();
  }

  get #coins() {
    return byId("tray").children.length;
  }

  get #count() {
    return +byId("forged-count").value;
  }

  get #code() {
    return +byId("coin-code").value;
  }

  get #hidden() {
    return byId("coins-hidden").checked;
  }

  get #forged() {
    return this.#fitting(this.#picked);
  }

  get #guessed() {
    return this.#fitting(this.#guesses);
  }

  get #isWaiting() {
    return this.#wanted > 0 && !this.#search;
  }

  #fitting(coins) {
    return coins.filter((coin) => coin <= this.#coins).slice(-this.#count);
  }

  #sorted() {
    return this.#forged.toSorted((one, other) => one - other);
  }

  #address() {
    // A search without any weighing is written as one step too, so that it is shown as finished.
    const shown = this.#wanted === Infinity || this.#search ? this.#shown || 1 : this.#wanted;
    const code = byId("coin-code").selectedOptions[0].textContent;
    return addressOf({
      coins: this.#coins,
      count: this.#count,
      forged: this.#forged,
      hidden: this.#hidden,
      guessed: this.#guessed,
      code: code === this.#pickedCode && code,
      shown,
    });
  }

  #adopt({ coins, count, forged, hidden, guessed, code, shown }) {
    byId("coin-count").value = coins;
    byId("forged-count").value = count;
    byId("coins-hidden").checked = hidden;
    [this.#picked, this.#guesses, this.#pickedCode] = [forged, guessed, code];
    this.#layOut();
    byId("weigh").focus({ preventScroll: true });
    if (shown && forged.length === count) this.#goTo(shown);
  }

  #layOut() {
    if (!this.#offer) return;
    const coins = byId("coin-count");
    coins.min = this.#count;
    if (coins.checkValidity()) {
      const coin = (number) =>
        html("button", { type: "button", tabindex: number === 1 ? 0 : -1, onclick: () => this.#toggle(number) }, number);
      byId("tray").replaceChildren(...upTo(coins.valueAsNumber).map(coin));
      byId("tray").classList.toggle("many", this.#coins > 100);
    }
    for (const option of byId("forged-count").options) option.disabled = +option.value > this.#coins;
    this.#offerCodes();
    this.#reset();
  }

  #offerCodes() {
    const { codes, family_by_default: anyNumber } = this.#offer;
    // No code has a single user, but any member of this family stands for the whole family.
    const single = codes.findIndex((code) => code.family === anyNumber);
    const fits = (code, place) => (this.#count === 1 ? place === single : code.users === this.#count);
    const options = codes.flatMap((code, place) => (fits(code, place) ? [new Option(code.family ?? code.name, place)] : []));
    const named = (name) => options.find((option) => option.textContent === name);
    byId("coin-code").replaceChildren(...options);
    (named(this.#pickedCode) ?? named(this.#count === PAPERS_COUNT ? "two-stage" : anyNumber)).selected = true;
  }

  #toggle(coin) {
    const toggled = (coins) => (coins.includes(coin) ? coins.filter((each) => each !== coin) : this.#fitting([...coins, coin]));
    if (this.#hidden) {
      this.#guesses = toggled(this.#guessed);
      this.#draw();
    } else {
      this.#picked = toggled(this.#forged);
      this.#reset();
    }
  }

  #forgeAtRandom() {
    const drawn = new Set();
    while (drawn.size < Math.min(this.#count, this.#coins)) drawn.add(1 + Math.floor(Math.random() * this.#coins));
    this.#picked = [...drawn];
    this.#guesses = [];
    this.#reset();
  }

  #reset() {
    clearTimeout(this.#timer);
    this.#search = null;
    this.#isSlow = false;
    this.#shown = this.#wanted = 0;
    this.#draw();
  }

  #goTo(weighings) {
    if (!this.#wanted) {
      if (!this.#offer || !this.send({ do: "coins", coins: this.#coins, forged: this.#forged, code: this.#code })) return;
      this.#timer = setTimeout(() => {
        this.#isSlow = true;
        this.#draw();
      }, PATIENCE_MS);
    }
    this.#wanted = weighings;
    if (this.#search) this.#advance();
    else this.#draw();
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
    if (!this.#offer) return;
    const [count, marked] = [this.#count, this.#hidden ? this.#guessed : this.#forged];
    const done = this.#search?.weighings.slice(0, this.#shown) ?? [];
    const latest = done.at(-1);
    const over = this.#shown === this.#search?.weighings.length;
    // A search needs no weighing if all coins are forged.
    const known = over ? { weighed: [], suspects: this.#search.forged, certain: this.#search.forged } : latest;
    // A single coin is found by halving alone, so its pile would say nothing.
    const piles = count > 1 && this.#shown >= this.#search?.halvings ? this.#search.piles : [];
    [...byId("tray").children].forEach((button, index) => {
      const coin = index + 1;
      const kinds = known && [
        known.weighed.includes(coin) && "weighed",
        !known.suspects.includes(coin) && "genuine",
        known.certain.includes(coin) && "found",
      ];
      const words = (kinds ?? []).filter(Boolean);
      const pile = piles.findIndex(([first, last]) => first <= coin && coin <= last) + 1;
      button.className = [...words, ...(pile ? ["pile", `user-${pile}`] : [])].join(" ");
      button.ariaLabel = [`Coin ${coin}`, ...(pile ? [`pile ${pile}`] : []), ...words].join(", ");
      button.ariaPressed = marked.includes(coin);
    });
    byId("tray").classList.toggle("guessing", this.#hidden);
    label(count, this.#hidden);
    byId("key-forged").hidden = this.#hidden;
    byId("key-guessed").hidden = !this.#hidden;
    byId("piles").replaceChildren(...piles.map(pileKey));
    byId("piles").hidden = !piles.length;
    const missing = count - this.#forged.length;
    const valid = byId("coin-count").checkValidity();
    for (const id of ["weigh", "find"]) setDisabled(byId(id), over || missing > 0 || !valid, byId("coins-again"));
    byId("coin-news").className = over ? "verdict good" : "verdict";
    byId("coin-news").textContent = valid
      ? this.#news(latest, over, missing)
      : `With ${count} forged, there can be ${count} to ${this.#offer.limits.coins} coins.`;
    byId("coin-note").textContent = this.#search?.notes.join(" ") ?? "";
    byId("coin-note").hidden = !this.#search?.notes.length;
    byId("weighings").replaceChildren(
      ...done.map(({ stage, weighed, result, sets }, index) =>
        html("tr", {}, [index + 1, stage, weighed.length, result, grouped(sets)].map((cell) => html("td", {}, cell))),
      ),
    );
    if (this.#isOpen && /^#coins\b/.test(location.hash) && location.hash !== this.#address()) history.replaceState(null, "", this.#address());
  }

  #news(latest, over, missing) {
    const isSingle = this.#count === 1;
    const [coins, are] = isSingle ? ["coin", "is"] : ["coins", "are"];
    if (missing && this.#hidden) return `${missing < this.#count ? "Too few coins are" : "No coin is"} forged. Press Forge at random.`;
    if (missing) return `Choose ${counted(missing, missing < this.#count ? "more coin" : "coin")} to forge.`;
    if (this.#isWaiting && this.#isSlow) return "Working out the weighings… A code's first search may have to compile it, which takes a while.";
    if (over) {
      const right = this.#guessed.filter((coin) => this.#forged.includes(coin)).length;
      const score = isSingle ? ` Your guess was ${right ? "right" : "wrong"}.` : ` You guessed ${right} of them.`;
      const found = `The forged ${coins} ${are} ${listed(this.#search.forged)}, found in ${counted(this.#shown, "weighing")}.`;
      return found + (this.#hidden && this.#guessed.length ? score : "");
    }
    if (!latest) {
      const which = this.#hidden ? `${NUMBERS[this.#count - 1]} ${coins}` : `${isSingle ? "Coin" : "Coins"} ${listed(this.#sorted())}`;
      return `${which} ${are} forged. Only the scale knows.`;
    }
    const left = counted(latest.sets, setOf(this.#count));
    return `Weighing ${this.#shown}: ${latest.result} forged among ${counted(latest.weighed.length, "coin")}. ${left} left.`;
  }
}

/** Return the noun for a possible set of so many forged coins. */
const setOf = (count) => ["suspect", "pair", "triple"][count - 1] ?? "set";

/** Write the texts that depend on the number of forged coins. */
function label(count, hidden) {
  const [number, coins] = [NUMBERS[count - 1].toLowerCase(), count === 1 ? "coin" : "coins"];
  byId("coin-title").textContent = `${NUMBERS[count - 1]} forged ${coins}`;
  byId("hide-label").textContent = `Hide the forged ${coins}`;
  byId("tray").ariaLabel = hidden ? `Guess the ${number} forged ${coins}` : `Choose ${number} ${coins} to forge`;
  byId("sets-left").textContent = `${setOf(count)}s left`;
  byId("coin-method").textContent =
    count === 1
      ? "Stage 0 halves the coins until only the forged one is left. With a single forged coin, no code can do better."
      : `Stage 0 halves the coins into ${number} piles with one forged coin each. Their places in the piles are then ${number} messages, and the scale is the adder channel.`;
}

function pileKey([first, last], index) {
  const coins = first === last ? `coin ${first}` : `coins ${first} to ${last}`;
  return html("span", {}, html("span", { class: `coin pile user-${index + 1}` }, index + 1), `user ${index + 1}'s pile: ${coins}`);
}
