// Builds elements. Strings always become text nodes, so no user's text is ever read as markup.

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat(2).filter((child) => child !== false && child != null));
  return element;
}

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export const byId = (id) => document.getElementById(id);

export const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);

/** Call `draw` whenever the element has become visible, or has another width. */
export function onWidthChange(element, draw) {
  let width = 0;
  new ResizeObserver(() => {
    if (element.clientWidth === width) return;
    width = element.clientWidth;
    if (width) requestAnimationFrame(draw);
  }).observe(element);
}

/** Disable a button, or enable it. If it loses the keyboard's focus by that, `heir` gets it. */
export function setDisabled(button, disabled, heir) {
  if (disabled && document.activeElement === button) heir.focus({ preventScroll: true });
  button.disabled = disabled;
}

/** Fill a <dl> with pairs of a name and a value. */
export function showFigures(list, figures) {
  const tile = ([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value));
  list.replaceChildren(...figures.map(tile));
}

export function offerThemes(button, onChange = () => {}) {
  const root = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)");
  const isDark = () => (root.dataset.theme ? root.dataset.theme === "dark" : system.matches);
  const label = () => {
    button.textContent = isDark() ? "Light" : "Dark";
    onChange();
  };
  system.addEventListener("change", label);
  button.addEventListener("click", () => {
    root.dataset.theme = isDark() ? "light" : "dark";
    label();
  });
  label();
}
