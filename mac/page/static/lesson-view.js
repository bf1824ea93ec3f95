// Shows the lesson one screen at a time, with the buttons that lead from one to the next.

import { html, setDisabled } from "./dom.js";
import { SCREENS } from "./lesson-screens.js";

export class Lesson {
  #facts = {};
  #index = 0;
  #drawn = null;
  #back = html("button", { type: "button", onclick: () => this.#move(-1) }, "Back");
  #next = html("button", { type: "button", class: "primary", onclick: () => this.#move(1) }, "Next");
  #place = html("span", { class: "place" });
  #title = html("h2", { "aria-live": "polite" });
  #screen = html("div", { class: "screen" });

  /** Create the lesson. In the `live` lab its screens link to the channel, and elsewhere they name a command. */
  constructor(container, { live }) {
    Object.assign(this, { container, live });
    container.classList.add("lesson", "card");
    container.append(html("div", { class: "steps" }, this.#back, this.#place, this.#next), this.#title, this.#screen);
    addEventListener("keydown", (event) => {
      const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      const hasModifier = event.altKey || event.ctrlKey || event.metaKey || event.shiftKey;
      // Inside an activity, an arrow key would throw away what the reader has done there.
      if (by && !hasModifier && !container.hidden && !this.#screen.contains(event.target)) this.#move(by);
    });
  }

  /** Take the facts that the product's codes have computed so far. */
  learn(facts) {
    this.#facts = facts;
    if (!this.container.hidden) this.#draw();
  }

  /** Show the screen that the address names, as in #lesson/3, or else the one shown last. */
  open() {
    const named = location.hash.match(/^#lesson\/(\d+)/)?.[1] - 1;
    if (SCREENS[named]) this.#index = named;
    this.#draw();
  }

  close() {
    this.#screen.replaceChildren();
    this.#drawn = null;
  }

  #move(by) {
    if (!SCREENS[this.#index + by]) return;
    this.#index += by;
    this.#draw();
    scrollTo(0, 0);
    try {
      history.replaceState(null, "", `#lesson/${this.#index + 1}`);
    } catch {
      // A course's page may embed the lesson in a frame that has no address of its own.
    }
  }

  #draw() {
    const screen = SCREENS[this.#index];
    if (screen === this.#drawn) return;
    const hadFocus = this.#screen.contains(document.activeElement);
    this.#back.disabled = this.#next.disabled = false;
    if (hadFocus) this.#next.focus();
    setDisabled(this.#back, this.#index === 0, this.#next);
    setDisabled(this.#next, this.#index === SCREENS.length - 1, this.#back);
    this.#place.textContent = `${this.#index + 1} of ${SCREENS.length}`;
    this.#title.textContent = screen.title;
    this.#drawn = screen.needs in this.#facts ? screen : null;
    if (!this.#drawn) {
      this.#screen.replaceChildren(html("p", { class: "waiting" }, "The codes for this screen are running. The first time, some must be compiled."));
      return;
    }
    const link = html("p", { class: "try" });
    const offer = ({ address, label, command }) =>
      link.replaceChildren(...(this.live ? [html("a", { href: address }, label)] : ["With adder-mac installed, try ", html("code", {}, command)]));
    this.#screen.replaceChildren(
      html("div", { class: "words" }, screen.text(this.#facts).map(paragraph)),
      html("div", { class: "activity" }, screen.activity(this.#facts, offer)),
      link,
    );
  }
}

// In a screen's text, *stars* mark a new term or a rule, and `backticks` the name of a code.
function paragraph(text) {
  const marked = (part) => (part[0] === "*" ? html("strong", {}, part.slice(1, -1)) : part[0] === "`" ? html("code", {}, part.slice(1, -1)) : part);
  return html("p", {}, text.split(/(\*.+?\*|`.+?`)/).map(marked));
}
