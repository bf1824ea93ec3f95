// Manages the form in which the user chooses the messages, the code and the faults.

import { byId, html, upTo } from "./dom.js";
import { percent, scaled } from "./numbers.js";

export const WORDS = {
  loss: (share) => (share ? percent(share) : "none"),
  delay: (ms) => (ms ? `${ms} ms` : "none"),
  bandwidth: (rate) => (rate ? `${scaled(rate)}bit/s` : "no limit"),
  noise: (share) => (share ? percent(share) : "none"),
  speed: (slots) => (slots ? `${slots} a second` : "fast"),
};
const KINDS_OF_CODE = [
  [null, "may use feedback"],
  [true, "with feedback"],
  [false, "without feedback"],
];
const LINK_MENUS = ["loss", "delay", "bandwidth"];

export class Form {
  #users = 0;
  #usersInMenu = 0;

  constructor(offer, onKill) {
    this.offer = offer;
    this.onKill = onKill;
    const numbers = new Set(offer.codes.map(({ users }) => users).toSorted());
    byId("users").replaceChildren(...[...numbers].map((users) => new Option(users, users)));
    for (const menu of ["noise", "speed"]) byId(menu).replaceChildren(...this.#options(menu));
    byId("seed").max = offer.limits.seed;
  }

  /** The offered code that is chosen in the menu. */
  get code() {
    return this.offer.codes[byId("code").value];
  }

  /** Choose the code for so many users: the same one if it can have them, or else a family's. */
  chooseUsers(users) {
    const { codes, family_by_default: other } = this.offer;
    if (users === this.code.users) return;
    const place = codes.findIndex((code) => code.family === (this.code.family ?? other) && code.users === users);
    if (place >= 0) this.#showCode(place);
  }

  /** Bring the menus of codes and of users into line, after the reader has changed one of them. */
  reconcile(changed) {
    if (changed.id === "users") this.chooseUsers(+changed.value);
    if (changed.id === "code") this.#showCode(+changed.value);
  }

  /** What the menu says about the chosen code. */
  get codeInWords() {
    const [, kind] = KINDS_OF_CODE.find(([feedback]) => feedback === this.code.feedback);
    return kind;
  }

  show({ code, texts, links, noise, arq, repair, seed, speed }) {
    if (texts.length !== this.#users) this.#build(texts.length);
    for (const user of upTo(this.#users)) {
      byId(`text-${user}`).value = texts[user - 1];
      for (const menu of LINK_MENUS) byId(`${menu}-${user}`).value = links[user - 1][menu];
      byId(`cut-${user}`).checked = links[user - 1].cut;
    }
    this.#showCode(code);
    byId("noise").value = noise;
    byId("arq").checked = arq;
    byId("repair").checked = repair;
    byId("seed").value = seed;
    byId("speed").value = speed;
  }

  read() {
    const link = (user) => ({
      ...Object.fromEntries(LINK_MENUS.map((menu) => [menu, +byId(`${menu}-${user}`).value])),
      cut: byId(`cut-${user}`).checked,
    });
    return {
      code: +byId("code").value,
      texts: upTo(this.#users).map((user) => byId(`text-${user}`).value),
      links: upTo(this.#users).map(link),
      noise: +byId("noise").value,
      arq: byId("arq").checked,
      repair: byId("repair").checked,
      seed: +byId("seed").value,
      speed: +byId("speed").value,
    };
  }

  // The menu lists a family once, and that entry stands for its code with the present number of users.
  #showCode(chosen) {
    const { codes } = this.offer;
    const { users } = codes[chosen];
    if (users !== this.#usersInMenu) {
      const option = (code, place) => (!code.family || code.users === users) && new Option(code.family ?? code.name, place);
      const groups = KINDS_OF_CODE.map(([feedback, label]) =>
        html("optgroup", { label }, codes.map((code, place) => code.feedback === feedback && option(code, place))),
      );
      byId("code").replaceChildren(...groups.filter((group) => group.children.length));
    }
    byId("code").value = chosen;
    byId("users").value = this.#usersInMenu = users;
  }

  #options(menu) {
    return this.offer.menus[menu].map((value) => new Option(WORDS[menu](value), value));
  }

  #build(users) {
    this.#users = users;
    byId("channel-view").classList.toggle("many-users", users > 4);
    byId("messages").replaceChildren(...upTo(users).map((user) => this.#message(user)));
    byId("links").replaceChildren(...upTo(users).map((user) => this.#link(user)));
    byId("kills").replaceChildren(
      ...[...upTo(users), 0].map((node) =>
        html(
          "button",
          { type: "button", class: "danger", disabled: true, onclick: () => this.onKill(node) },
          node ? `Kill encoder ${node}` : "Kill channel",
        ),
      ),
    );
  }

  #message(user) {
    // This is well past the limit, so that a long text gets an error and is not silently cut.
    const maxlength = 4 * this.offer.limits.text_bytes;
    return html(
      "div",
      { class: `message user-${user}` },
      html("label", { for: `text-${user}` }, `User ${user}`),
      html("input", { id: `text-${user}`, type: "text", dir: "auto", autocomplete: "off", spellcheck: "false", maxlength }),
      html("span", { class: "to", "aria-hidden": "true" }, "→"),
      html(
        "div",
        { class: "arrived" },
        html("section", { class: "received", dir: "auto", role: "region", "aria-label": `Received ${user}` }),
        html("div", { class: "bits", "aria-hidden": "true" }),
      ),
    );
  }

  #link(user) {
    const named = (what) => ({ id: `${what}-${user}`, "aria-label": `Link ${user} ${what}` });
    return html(
      "tr",
      { class: `user-${user}` },
      html("th", { scope: "row" }, user),
      LINK_MENUS.map((menu) => html("td", {}, html("select", named(menu), this.#options(menu)))),
      html("td", {}, html("input", { ...named("cut"), type: "checkbox" })),
    );
  }
}
