// Starts the lesson as a page of its own, which holds all its facts and needs no server.

import { byId, offerThemes } from "./dom.js";
import { Lesson } from "./lesson-view.js";

const lesson = new Lesson(byId("lesson-view"), { live: false });
lesson.learn(JSON.parse(byId("data").textContent));
lesson.open();
addEventListener("hashchange", () => lesson.open());
offerThemes(byId("theme"));
