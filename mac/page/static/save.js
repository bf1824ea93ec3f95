// Hands the user a picture as an SVG file, or data as a CSV file.

import { html, svg } from "./dom.js";

const STYLES = [
  "fill",
  "fill-opacity",
  "stroke",
  "stroke-width",
  "stroke-dasharray",
  "stroke-linejoin",
  "font-family",
  "font-size",
  "font-weight",
  "text-anchor",
];

/**
 * Put two buttons into the container, which save `name`.svg and `name`.csv.
 * `picture` returns an <svg> with a width and a height, and `table` rows of which the first is the header.
 */
export function offerToSave(container, name, { picture, table }) {
  const button = (format, type, contents) => {
    const onclick = () => download(`${name}.${format.toLowerCase()}`, type, contents());
    return html("button", { type: "button", class: "quiet", "aria-label": `Save ${name} as ${format}`, onclick }, `Save ${format}`);
  };
  container.append(
    button("SVG", "image/svg+xml", () => asSvg(picture(), container)),
    button("CSV", "text/csv", () => table().map((row) => `${row.map(asCell).join(",")}\r\n`).join("")),
  );
}

function download(name, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// A file has no style sheet, so each element gets the styles in which it differs from its parent.
function asSvg(picture, container) {
  const copy = picture.cloneNode(true);
  copy.prepend(svg("rect", { class: "paper", width: "100%", height: "100%" }));
  container.append(copy);
  const found = [];
  const visit = (element, inherited) => {
    const computed = getComputedStyle(element);
    const values = STYLES.map((name) => computed.getPropertyValue(name));
    values.forEach((value, at) => value !== inherited[at] && found.push([element, STYLES[at], value]));
    for (const child of element.children) visit(child, values);
  };
  visit(copy, []);
  copy.remove();
  for (const [element, name, value] of found) element.setAttribute(name, value);
  return new XMLSerializer().serializeToString(copy).replace(/[\0-\x08\x0b-\x1f]/g, "\ufffd");
}

function asCell(value) {
  if (typeof value !== "string") return value ?? "";
  // A spreadsheet would take such a text for a formula. The name of a stage comes from a user's code.
  const text = /^\s*[=+\-@]/.test(value) ? `'${value}` : value;
  return /[",;\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
