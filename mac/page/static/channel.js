// Runs the lab's channel view: sends what the user does, and draws the state that comes back.

import { drawDiagram } from "./diagram.js";
import { byId, html, onWidthChange, setDisabled } from "./dom.js";
import { showRunFigures } from "./figures.js";
import { Form, WORDS } from "./form.js";
import { Grid } from "./grid.js";
import { offerToSaveGrid } from "./grid-files.js";
import { grouped } from "./numbers.js";
import { drawRates, drawThroughput, ratesTable, throughputTable } from "./plots.js";
import { offerToSave } from "./save.js";

const PLOTS = {
  rates: { draw: drawRates, table: ratesTable },
  throughput: { draw: drawThroughput, table: throughputTable },
};

export class Channel {
  #state = {};
  #form;
  #slotOnDiagram;
  #grid = new Grid(byId("grid"), (slot) => {
    this.#slotOnDiagram = slot;
    this.#showDiagram();
  });

  // What to draw for each part of the state, in this order.
  #show = {
    refusal: () => this.#showVerdict(this.#state.verdict),
    offer: (offer) => (this.#form = new Form(offer, (node) => this.send({ do: "kill", node }))),
    choices: (choices) => this.#form.show(choices),
    run: ({ mode, running }) => {
      // A screen reader would otherwise read out the caption of every slot that flies by.
      byId("grid").ariaBusy = running && mode === "send";
      byId("slots").hidden = mode === "stream";
      byId("plots").hidden = mode !== "stream";
      byId("channel-view").classList.toggle("streaming", mode === "stream");
    },
    old: (isOld) => byId("channel-view").classList.toggle("old", isOld),
    rules: (rules) => (this.#grid.rules = rules),
    slots: ({ from, added }) => {
      if (from === 0) this.#grid.clear(this.#state.links.length);
      byId("slots").classList.toggle("empty", from + added.length === 0);
      this.#grid.add(added, { follow: true });
    },
    rewound_to: (number) => this.#grid.rewindTo(number),
    received: showReceived,
    bits: showBits,
    bit_by_bit: (early) => (byId("at-the-end").hidden = early),
    figures: (figures) => {
      showRunFigures(figures, this.#state.run.mode === "stream");
      const hidden = figures.slots - this.#grid.contents.slots.length;
      byId("more-slots").textContent = hidden > 0 ? `${grouped(hidden)} later slots are not shown.` : "";
    },
    log: showLog,
    notes: (sentences) => {
      byId("note").hidden = !sentences.length;
      byId("note").textContent = sentences.join(" ");
    },
    verdict: (verdict) => this.#showVerdict(verdict),
    command: showCommand,
    rates: () => this.#showPlot("rates"),
    throughput: () => this.#showPlot("throughput"),
  };

  /** Create the view. `send` passes a command to the server. */
  constructor(send) {
    this.send = send;
    byId("channel-view").addEventListener("input", ({ target }) => {
      this.#form?.reconcile(target);
      if (target.id === "decoder-only") this.#showOnlySums(target.checked);
      else this.#command("choose");
    });
    byId("channel-view").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#command("send");
    });
    for (const verb of ["step", "stage", "stream"]) byId(verb).addEventListener("click", () => this.#command(verb));
    for (const verb of ["back", "stop"]) byId(verb).addEventListener("click", () => send({ do: verb }));
    byId("copy").addEventListener("click", () => {
      getSelection().selectAllChildren(byId("command"));
      // If copying fails, the text is still selected.
      navigator.clipboard?.writeText(this.#state.command).catch(() => {});
    });
    offerToSaveGrid(byId("save-grid"), this.#grid);
    for (const [name, { table }] of Object.entries(PLOTS)) {
      onWidthChange(byId(name), () => this.#showPlot(name));
      offerToSave(byId(`save-${name}`), name, { picture: () => byId(name).firstChild, table: () => table(this.#state[name]) });
    }
  }

  /** Merge an update from the server into the state, and redraw the parts that it changed. */
  update(update) {
    Object.assign(this.#state, update);
    for (const [part, show] of Object.entries(this.#show)) if (part in update) show(update[part]);
    if (!this.#state.run) return;
    this.#showButtons();
    if (update.nodes || update.links || update.choices) this.#showDiagram();
  }

  /**
   * Adopt the settings of a link such as #channel?code=tdma&users=5&noise=0.01&repair, with clean links.
   * With press=step or press=stream, that button is then pressed.
   * Return false if the server has not yet said what there is to choose.
   */
  follow(settings) {
    if (!this.#state.choices) return false;
    const choices = this.#form.read();
    const code = this.#form.offer.codes.findIndex(({ name }) => name === settings.get("code"));
    const linked = {
      ...choices,
      code: code < 0 ? choices.code : code,
      links: choices.links.map(() => ({ loss: 0, delay: 0, bandwidth: 0, cut: false })),
      noise: +settings.get("noise"),
      arq: settings.has("arq"),
      repair: settings.has("repair"),
    };
    if (this.#form.offer.menus.noise.includes(linked.noise)) this.#form.show(linked);
    if (settings.has("users")) this.#form.chooseUsers(+settings.get("users"));
    this.#showOnlySums((byId("decoder-only").checked = settings.has("decoder")));
    const verb = ["step", "stream"].find((each) => each === settings.get("press"));
    this.#command(verb ?? "choose");
    byId(verb ?? "send").focus({ preventScroll: true });
    return true;
  }

  // Sends the form's choices with a verb: "choose", "send", "step", "stage" or "stream".
  #command(verb) {
    if (!this.#state.run) return;
    // The last run's verdict must not stand for a new run while the command is on its way.
    const isOver = ["good", "bad"].includes(this.#state.verdict.kind);
    this.#showVerdict(isOver && verb !== "choose" ? { kind: "busy", text: "Starting" } : this.#state.verdict);
    this.send({ do: verb, choices: this.#form.read() });
    this.#showDiagram();
    if (verb !== "choose") showPlayer();
  }

  #showOnlySums(only) {
    document.body.classList.toggle("decoder-only", only);
    this.#grid.hideInputs(only);
  }

  #showVerdict(ofTheRun) {
    const { kind, text } = byId("seed").checkValidity() ? ofTheRun : { kind: "idle", text: "The seed is not valid, so these settings are not in use." };
    const verdict = byId("verdict");
    verdict.className = `verdict ${kind}`;
    verdict.ariaBusy = kind === "busy"; // or a screen reader would read out every count
    verdict.textContent = text;
  }

  #showButtons() {
    const { run, rewound_to: rewound } = this.#state;
    for (const id of ["send", "step", "stage", "stream"]) byId(id).disabled = false;
    for (const button of [byId("stop"), ...byId("kills").children]) setDisabled(button, !run.running, byId("send"));
    setDisabled(byId("back"), (rewound ?? this.#grid.contents.slots.length) <= 1, byId("step"));
  }

  #showPlot(name) {
    if (this.#state[name]) PLOTS[name].draw(byId(name), this.#state[name]);
  }

  // Draws the nodes and their links, once the form and the state agree on the number of users.
  #showDiagram() {
    const choices = this.#state.choices && this.#form.read();
    if (!choices) return;
    byId("code-kind").textContent = this.#form.codeInWords;
    if (choices.links.length !== this.#state.links.length) return;
    const links = choices.links.map(({ cut, ...settings }, index) => {
      const { lost, resent } = this.#state.links[index];
      const set = Object.entries(settings).filter(([, value]) => value);
      const faults = set.map(([menu, value]) => WORDS[menu](value).replace("bit/s", "b/s").replace(" ", "")).join(" ");
      return {
        cut,
        faults: set.length === 1 && settings.loss ? `${faults} loss` : faults,
        traffic: resent ? `${grouped(resent)} resent` : lost ? `${grouped(lost)} lost` : "",
      };
    });
    drawDiagram(byId("diagram"), {
      nodes: this.#state.nodes,
      links,
      noise: choices.noise ? `noise ${WORDS.noise(choices.noise)}` : "",
      slot: this.#slotOnDiagram,
      feedback: this.#form.code.feedback !== false || choices.repair,
    });
  }
}

// On a small screen the slots would appear below its edge, so the buttons move to the top.
function showPlayer() {
  const { top } = byId("player").getBoundingClientRect();
  const needed = parseFloat(getComputedStyle(byId("player")).getPropertyValue("--needs"));
  if (top < 0 || top + needed > innerHeight) byId("player").scrollIntoView();
}

function showReceived(texts) {
  document.querySelectorAll(".received").forEach((region, index) => {
    const span = ([text, kind]) => html(kind === "wrong" ? "mark" : "span", { class: kind }, text);
    region.replaceChildren(...(texts[index] ?? []).map(span));
  });
}

// Shows each user's decoded bits in one line, scrolled so that the latest change is in view.
function showBits(bits) {
  document.querySelectorAll(".bits").forEach((line, index) => {
    const [before, now] = [line.textContent, (bits[index] ?? "").replace(/.{8}(?=.)/g, "$& ")];
    const changed = before.length === now.length ? [...now].findLastIndex((bit, at) => bit !== before[at]) : 0;
    line.replaceChildren(...now.split(/([01]+)/).map((run, at) => (at % 2 ? html("b", {}, run) : run)));
    if (changed >= 0) line.scrollLeft = (changed / now.length) * line.scrollWidth - line.clientWidth / 2;
  });
}

function showLog(lines) {
  const line = ([seconds, text]) => html("li", {}, html("time", {}, `${seconds.toFixed(1)} s`), text);
  byId("log").replaceChildren(...lines.map(line).reverse());
  byId("events").hidden = !lines.length;
}

function showCommand(line) {
  const words = line.split(/( )/).map((word) => (word.startsWith("--") ? html("span", {}, word) : word));
  byId("command").replaceChildren(...words); // so that no line ends between a flag's dashes
}
