// The live page: sends what the user does to `mac lab`, and draws the state that comes back.

import { Coins } from "./coins.js";
import { connect } from "./connection.js";
import { drawDiagram } from "./diagram.js";
import { byId, html, offerThemes, onWidthChange, showFigures } from "./dom.js";
import { Form, WORDS } from "./form.js";
import { Grid } from "./grid.js";
import { grouped, scaled } from "./numbers.js";
import { drawRates, drawThroughput } from "./plots.js";

const state = {};
let form;
let slotOnDiagram;

const send = connect(applyUpdate, () => {
  showProblem("The lab does not answer. If it was started again, open the new address that it printed.");
});
const coins = new Coins(send);
const grid = new Grid(byId("grid"), (slot) => {
  slotOnDiagram = slot;
  showDiagram();
});

// What to draw for each part of the state, in this order.
const SHOW = {
  refusal(text) {
    showProblem(text);
    showVerdict(state.verdict);
  },
  offer(offer) {
    form = new Form(offer, (node) => send({ do: "kill", node }));
    coins.offer(offer);
    showProblem("");
  },
  choices(choices) {
    form.show(choices);
    showButtons();
  },
  run({ mode }) {
    byId("slots").hidden = mode === "stream";
    byId("plots").hidden = mode !== "stream";
    document.body.classList.toggle("streaming", mode === "stream");
    showButtons();
  },
  slots({ from, added }) {
    if (from === 0) grid.clear(state.links.length);
    grid.add(added, { follow: state.run.mode === "step" });
    state.slotsShown = from + added.length;
    byId("slots").classList.toggle("empty", state.slotsShown === 0);
  },
  received(texts) {
    document.querySelectorAll(".received").forEach((region, index) => {
      const span = ([text, kind]) => html(kind === "wrong" ? "mark" : "span", { class: kind }, text);
      region.replaceChildren(...(texts[index] ?? []).map(span));
    });
  },
  figures({ slots, rate, throughput, resends, restarts, repeats, bit_errors: wrong }) {
    const known = (value, write) => (value == null ? "–" : write(value));
    const count = (value) => (value < 1e5 ? grouped(value) : scaled(value));
    showFigures(byId("figures"), [
      state.run.mode === "stream" ? ["slots a second", known(throughput, scaled)] : ["slots", count(slots)],
      ["rate per user", known(rate, (value) => value.toFixed(4))],
      ["resends", count(resends)],
      ["restarts", count(restarts)],
      ["ARQ repeats", known(repeats, count)],
      ["wrong bits", known(wrong, count)],
    ]);
    const hidden = slots - state.slotsShown;
    byId("more-slots").textContent = hidden > 0 ? `${grouped(hidden)} later slots are not shown.` : "";
  },
  log(lines) {
    const line = ([seconds, text]) => html("li", {}, html("time", {}, `${seconds.toFixed(1)} s`), text);
    byId("log").replaceChildren(...lines.map(line).reverse());
    byId("events").hidden = !lines.length;
  },
  notes(sentences) {
    byId("note").hidden = !sentences.length;
    byId("note").textContent = sentences.join(" ");
  },
  verdict: showVerdict,
  command: (line) => {
    const words = line.split(/( )/).map((word) => (word.startsWith("--") ? html("span", {}, word) : word));
    byId("command").replaceChildren(...words); // so that no line ends between a flag's dashes
  },
  rates: (rates) => rates && drawRates(byId("rates"), rates),
  throughput: (series) => series && drawThroughput(byId("throughput"), series),
  coins: (search) => coins.learn(search),
};

// Merges an update from the server into the state, and redraws the parts that it changed.
function applyUpdate(update) {
  Object.assign(state, update);
  for (const [part, show] of Object.entries(SHOW)) if (part in update) show(update[part]);
  if (update.nodes || update.links || update.choices) showDiagram();
}

function showProblem(text) {
  byId("problem").textContent = text;
}

function showVerdict({ kind, text }) {
  const verdict = byId("verdict");
  verdict.className = `verdict ${kind}`;
  verdict.ariaBusy = kind === "busy"; // or a screen reader would read out every count
  verdict.textContent = text;
}

function showButtons() {
  for (const button of [byId("stop"), ...byId("kills").children]) button.disabled = !state.run.running;
  for (const id of ["send", "step", "stream"]) byId(id).disabled = false;
}

// Draws the nodes and their links, once the form and the state agree on the number of users.
function showDiagram() {
  const choices = form?.read();
  if (choices?.links.length !== state.links?.length || !choices) return;
  const links = choices.links.map(({ cut, ...settings }, index) => {
    const { lost, resent } = state.links[index];
    const set = Object.entries(settings).filter(([, value]) => value);
    const faults = set.map(([menu, value]) => WORDS[menu](value).replace("bit/s", "b/s").replace(" ", "")).join(" ");
    return {
      cut,
      faults: set.length === 1 && settings.loss ? `${faults} loss` : faults,
      traffic: resent ? `${grouped(resent)} resent` : lost ? `${grouped(lost)} lost` : "",
    };
  });
  const noise = choices.noise ? `noise ${WORDS.noise(choices.noise)}` : "";
  drawDiagram(byId("diagram"), { nodes: state.nodes, links, noise, slot: slotOnDiagram });
}

// Sends the form's choices with a verb: "choose", "send", "step" or "stream".
function command(verb) {
  if (!form) return;
  showProblem("");
  const continuesStepping = state.run.running && state.run.mode === "step" && verb !== "stream";
  // The last run's verdict must not stand for this one while the command is on its way.
  if (verb !== "choose" && !continuesStepping) showVerdict({ kind: "busy", text: "Starting" });
  send({ do: verb, choices: form.read() });
  showDiagram();
}

// Shows the channel or the coin search, as the address's fragment says.
function showView() {
  const view = location.hash === "#coins" ? "coins" : "channel";
  for (const name of ["channel", "coins"]) {
    byId(`${name}-view`).hidden = name !== view;
    byId(`${name}-link`).ariaCurrent = name === view ? "page" : null;
  }
}

byId("channel-view").addEventListener("input", ({ target }) => {
  if (target.id === "decoder-only") document.body.classList.toggle("decoder-only", target.checked);
  else command("choose");
});
byId("channel-view").addEventListener("submit", (event) => {
  event.preventDefault();
  command("send");
});
byId("step").addEventListener("click", () => command("step"));
byId("stream").addEventListener("click", () => command("stream"));
byId("stop").addEventListener("click", () => send({ do: "stop" }));
byId("copy").addEventListener("click", () => {
  getSelection().selectAllChildren(byId("command"));
  // If copying fails, the text is still selected.
  navigator.clipboard?.writeText(state.command).catch(() => {});
});
for (const plot of ["rates", "throughput"]) onWidthChange(byId(plot), () => SHOW[plot](state[plot]));
addEventListener("hashchange", showView);
offerThemes(byId("theme"));
showView();
