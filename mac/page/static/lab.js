// Starts the live page: connects its three views to `mac lab`, and shows the one in the address.

import { Channel } from "./channel.js";
import { Coins } from "./coins.js";
import { connect } from "./connection.js";
import { byId, offerThemes } from "./dom.js";
import { Lesson } from "./lesson-view.js";

const VIEWS = ["lesson", "channel", "coins"];

const sendToServer = connect(applyUpdate, () => {
  showProblem("The lab does not answer. If it was started again, open the new address that it printed.");
});
const channel = new Channel(send);
const coins = new Coins(send);
const lesson = new Lesson(byId("lesson-view"), { live: true });

function send(command) {
  const isSent = sendToServer(command);
  if (isSent) showProblem("");
  return isSent;
}

function applyUpdate(update) {
  if (update.offer) coins.offer(update.offer);
  if (update.offer || update.refusal) showProblem(update.refusal ?? "");
  if (update.refusal) coins.stopWaiting();
  if (update.coins) coins.learn(update.coins);
  if (update.lesson) lesson.learn(update.lesson);
  channel.update(update);
  if (update.choices) showView(); // The address may ask for something that needs the server.
}

function showProblem(text) {
  byId("problem").textContent = text;
}

// The address's fragment names the view. It may go on, as in #lesson/3 or #channel?code=tdma.
function showView() {
  const [, named, settings] = location.hash.match(/^#(\w+)[^?]*(\?.*)?/) ?? [];
  const view = VIEWS.includes(named) ? named : "channel";
  const hadFocus = byId("lesson-view").contains(document.activeElement);
  for (const name of VIEWS) {
    byId(`${name}-view`).hidden = name !== view;
    byId(`${name}-link`).ariaCurrent = name === view ? "page" : null;
  }
  if (view === "lesson") {
    sendToServer({ do: "lesson" });
    lesson.open();
    return;
  }
  lesson.close();
  if (hadFocus) scrollTo(0, 0);
  if (view === "coins") coins.open(settings);
  else if (settings && channel.follow(new URLSearchParams(settings))) history.replaceState(null, "", "#channel");
}

addEventListener("hashchange", showView);
offerThemes(byId("theme"));
showView();
