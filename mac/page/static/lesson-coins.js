// Builds the lesson's last activity: three piles of coins, and the weighings of two-stage.

import { html } from "./dom.js";
import { button, newsLine, oneOf } from "./lesson-parts.js";
import { counted, listed } from "./numbers.js";

export function coins({ coins: { piles, places, weighings } }, offer) {
  const forged = [1, 2, 0]; // the place of the forged coin in each pile
  let shown = 0;
  const news = newsLine();
  const numbers = () => forged.map((place, pile) => piles[pile][place]);
  const draw = (count) => {
    const all = weighings[numbers()];
    const [latest, over] = [all[count - 1], count === all.length];
    shown = count;
    groups.forEach((group, pile) =>
      [...group.children].forEach((coin, place) => {
        const number = piles[pile][place];
        const kinds = latest ? [latest.weighed.includes(number) && "weighed", !latest.suspects.includes(number) && "genuine"] : [];
        const words = [...kinds, over && place === forged[pile] && "found"].filter(Boolean);
        coin.className = ["coin", "pile", ...words].join(" ");
        coin.ariaLabel = [`Pile ${pile + 1}, coin ${places[place]}`, ...words].join(", ");
        coin.toggleAttribute("data-forged", place === forged[pile]);
      }),
    );
    weigh.textContent = over ? "Start again" : "Weigh";
    const found = ` That finds ${listed(forged.map((place) => places[place]))}, in ${counted(count, "weighing")}.`;
    news.textContent = latest ? `${choice(latest)} The scale shows ${latest.result}.${over ? found : ""}` : "The stars mark the forged coins.";
    const total = piles.flat().length;
    offer({
      address: `#coins?coins=${total}&forged=${numbers()}`,
      label: "Weigh these coins in the tab Coins",
      command: `mac coins find --coins ${total} --forged ${numbers().join(" ")}`,
    });
  };
  const groups = piles.map((_, pile) =>
    oneOf(`The forged coin of pile ${pile + 1}`, places, forged[pile], (place) => {
      forged[pile] = place;
      draw(0);
    }),
  );
  const weigh = button("", () => draw((shown + 1) % (weighings[numbers()].length + 1)));
  draw(0);
  return [
    groups.map((group, pile) => html("div", { class: `heap user-${pile + 1}` }, html("b", {}, `Pile ${pile + 1}`), group)),
    html("p", { class: "legend" }, "Coins drawn as squares are on the scale. Those crossed out are known to be genuine."),
    html("div", { class: "beside" }, weigh, news),
  ];
}

// Says which coins a weighing puts on the scale, and why.
function choice({ stage, position }) {
  const bit = `${["first", "second"][position]} bit`;
  if (stage === "1") return `Weigh the coins whose ${bit} is 1.`;
  return `The ${bit}s need a second slot. Weigh the coins whose ${bit} is 1 in pile 1, 0 in pile 2, and none of pile 3.`;
}
