// Builds the small parts that several activities of the lesson share.

import { html } from "./dom.js";

export const button = (label, onclick, attributes = {}) => html("button", { type: "button", onclick, ...attributes }, label);

/** Return the line in which an activity says what has just happened. */
export const newsLine = () => html("p", { class: "news", "aria-live": "polite" });

/** Return a table with this header. `rows` are its <tr> elements, or its <tbody>. */
export function table(header, rows) {
  const body = Array.isArray(rows) ? html("tbody", {}, rows) : rows;
  return html("table", {}, html("thead", {}, html("tr", {}, header.map((name) => html("th", { scope: "col" }, name)))), body);
}

export const row = (cells, attributes = {}) => html("tr", attributes, cells.map((cell) => html("td", {}, cell)));

/** Return the bits of the three users, each in its user's colour. */
export const coloured = (bits) => html("span", { class: "triple" }, [...bits].map((bit, at) => html("span", { class: `user-${at + 1}` }, bit)));

/** Return a group of buttons of which one is pressed. `onChoice` gets the index of a button that is clicked. */
export function oneOf(name, labels, pressed, onChoice) {
  const buttons = labels.map((label, index) =>
    button(label, () => {
      buttons.forEach((each, at) => (each.ariaPressed = at === index));
      onChoice(index);
    }, { "aria-pressed": String(index === pressed) }),
  );
  return html("div", { class: "choices", role: "group", "aria-label": name }, buttons);
}

/** Return the offer to try a code in the live channel. `more` has further settings, such as {press: "stream"}. */
export function inTheChannel(label, code, command, more = {}) {
  return { address: `#channel?${new URLSearchParams({ code, press: "step", ...more })}`, label, command };
}
