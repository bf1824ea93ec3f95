// Builds the lesson's activities about rates: the mean of two-stage, the race of the codes, and noise.

import { html } from "./dom.js";
import { button, coloured, inTheChannel, newsLine, oneOf, row, table } from "./lesson-parts.js";
import { counted, grouped, percent } from "./numbers.js";

const FULL_BAR = 0.7; // This rate would fill a bar.

/** Return a row with a name, a bar whose length is set by `--rate`, and a place for the result. */
function lane(name, remark, kind = "") {
  const result = html("span", { class: "result" });
  const label = html("span", { class: "name" }, html("b", {}, name), " ", html("small", {}, remark));
  const element = html("div", { class: `lane ${kind}` }, label, html("span", { class: "track" }, html("span", { class: "bar" })), result);
  const show = (rate, text) => {
    element.style.setProperty("--share", rate / FULL_BAR);
    result.textContent = text;
  };
  return { element, show };
}

export function samples({ twoStage, samples: runs }, offer) {
  const oneCase = (bits) => html("li", { class: twoStage[bits].length > 1 && "open" }, coloured(bits), " ", counted(twoStage[bits].length, "slot"));
  const [sent, news] = [html("tbody"), newsLine()];
  const draw = (count) => {
    const cells = ({ bits, first, second, rate }, at) => (at < count ? [...[bits, first, second].map(grouped), rate.toFixed(3)] : [grouped(bits), "", "", ""]);
    sent.replaceChildren(...runs.map((run, at) => row(cells(run, at), { "aria-current": at === count - 1 && "true" })));
    const latest = runs[count - 1];
    news.textContent = latest ? `${grouped(latest.bits)} bits of each user took ${grouped(latest.first + latest.second)} slots: a rate of ${latest.rate.toFixed(3)}.` : "";
    send.textContent = runs[count] ? `Send ${grouped(runs[count].bits)} bits` : "Start again";
    send.onclick = () => draw((count + 1) % (runs.length + 1));
  };
  const send = button("");
  draw(0);
  offer(inTheChannel("Stream random bits in the live channel", "two-stage", "mac run --bytes 1MiB", { press: "stream" }));
  return [
    html("ul", { class: "cases", "aria-label": "The slots of each case" }, Object.keys(twoStage).sort().map(oneCase)),
    table(["bits per user", "first slots", "second slots", "rate"], sent),
    html("div", { class: "beside" }, send, news),
  ];
}

export function race({ race: { bits, codes, limit, twoUsers } }, offer) {
  const lanes = codes.map(({ name, feedback }) => lane(name, feedback ? "with feedback" : "no feedback", feedback ? "" : "plain"));
  const limitLabel = html("div", { class: "lane" }, html("span", { class: "limit" }, `limit without feedback, ${limit.toFixed(3)}`));
  const course = html("div", { class: "lanes race" }, limitLabel, lanes.map(({ element }) => element));
  const news = newsLine();
  const winner = codes.reduce((best, code) => (code.rate > best.rate ? code : best));
  const start = button("Start the race", async () => {
    for (const { show } of lanes) show(0, "");
    news.textContent = "";
    course.classList.remove("running");
    course.getBoundingClientRect(); // The bars must be laid out at zero before they can grow from there.
    course.classList.add("running");
    lanes.forEach(({ show }, at) => show(codes[at].rate, ""));
    const ends = await Promise.allSettled(course.getAnimations({ subtree: true }).map((growing) => growing.finished));
    if (ends.some(({ status }) => status === "rejected")) return; // The race was started again.
    lanes.forEach(({ show }, at) => show(codes[at].rate, codes[at].rate.toFixed(3)));
    news.textContent = `Each bar is a rate. The winner, ${winner.name}, needed ${grouped(winner.slots)} slots, and ${codes[0].name} ${grouped(codes[0].slots)}.`;
  });
  course.style.setProperty("--limit", limit / FULL_BAR);
  offer(inTheChannel("Stream with three-stage in the live channel", "three-stage", `mac run --code three-stage --bytes ${bits / 8}`, { press: "stream" }));
  const aside = `With only two users, the limit without feedback is ${twoUsers.limit.toFixed(3)}. The code ${twoUsers.name} passes that too, with ${twoUsers.rate.toFixed(3)}.`;
  return [course, html("div", { class: "beside" }, start, news), html("p", { class: "legend" }, aside)];
}

export function noise({ noise: { bits, levels } }, offer) {
  const lanes = { none: lane("no remedy", "", "plain"), arq: lane("ARQ", "", "plain"), repair: lane("repair", "") };
  const news = newsLine();
  const draw = (index) => {
    const level = levels[index];
    for (const [remedy, { show }] of Object.entries(lanes)) {
      const { wrong, rate } = level[remedy];
      show(wrong ? 0 : rate, wrong ? "damaged" : rate.toFixed(3));
    }
    news.textContent = level.none.wrong
      ? `At ${percent(level.noise)} of noise, ${grouped(level.none.wrong)} bits arrive wrong if there is no remedy. ARQ and repair deliver every bit, and repair is ${(level.repair.rate / level.arq.rate).toFixed(1)} times as fast.`
      : "With no noise, all three deliver every bit. The remedies only spend some slots on their checks.";
    const fault = level.noise ? ` --fault noise:p=${level.noise}` : "";
    offer(inTheChannel("Stream with this noise in the live channel", "two-stage", `mac run --bytes ${bits / 8} --repair${fault}`, { noise: level.noise, repair: 1, press: "stream" }));
  };
  draw(0);
  return [
    oneOf("The share of wrong sums", levels.map((level) => (level.noise ? percent(level.noise) : "no noise")), 0, draw),
    html("p", { class: "legend" }, "The rate at which the whole message arrives right:"),
    html("div", { class: "lanes" }, Object.values(lanes).map(({ element }) => element)),
    news,
  ];
}
