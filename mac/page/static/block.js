// Draws the slots of one block, for a notebook.

import { byId } from "./dom.js";
import { Grid } from "./grid.js";

const { users, slots } = JSON.parse(byId("data").textContent);
const grid = new Grid(byId("grid"));
grid.clear(users);
grid.add(slots);
