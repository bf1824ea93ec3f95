// Writes the state of the lab's coin view into the page's address, and reads it back.

import { upTo } from "./dom.js";

export const PAPERS_COUNT = 3;
const DEFAULT_COINS = 64;

// A hidden coin becomes two letters or digits, so that a class cannot read it off the projector.
// This is no secret from whoever studies it. 577 is coprime to 36², so no two coins look the same.
const disguised = (coin, place) => ((577 * coin + 331 * (place + 1)) % 36 ** 2).toString(36).padStart(2, "0");

/** Return the fragment for a state, such as #coins?coins=12&count=3&forged=2,7,9&code=tdma&shown=4. */
export function addressOf({ coins, count, forged, hidden, guessed, code, shown }) {
  const settings = [
    `coins=${coins}&count=${count}`,
    hidden ? `hidden=${forged.map(disguised).join("")}` : `forged=${forged}`,
    hidden && guessed.length && `guessed=${guessed}`,
    code && `code=${encodeURIComponent(code)}`,
    shown && `shown=${shown}`,
  ];
  return `#coins?${settings.filter(Boolean).join("&")}`;
}

/**
 * Return the state that an address's settings ask for. A number out of range becomes the nearest one
 * in range, and anything unreadable gives way to the default.
 */
export function stateOf(settings, limits) {
  const whole = (name, least, most, otherwise) =>
    /^-?\d+$/.test(settings.get(name)) ? Math.min(Math.max(+settings.get(name), least), most) : otherwise;
  const coins = whole("coins", 1, limits.coins, DEFAULT_COINS);
  const all = upTo(coins);
  const real = (numbers) => [...new Set(numbers)].filter((coin) => all.includes(coin));
  const numbers = (name) => settings.get(name)?.split(",").map(Number) ?? [];
  const undisguised = (text, place) => all.find((coin) => disguised(coin, place) === text);
  const named = settings.get("hidden")?.match(/../g)?.map(undisguised) ?? numbers("forged").filter((coin) => coin > 0);
  const most = Math.min(limits.forged, coins);
  const count = whole("count", 1, most, Math.min(named.length || PAPERS_COUNT, most));
  return {
    coins,
    count,
    forged: real(named).slice(0, count),
    hidden: settings.has("hidden"),
    guessed: real(numbers("guessed")).slice(0, count),
    code: settings.get("code"),
    shown: whole("shown", 0, Number.MAX_SAFE_INTEGER, 0),
  };
}
