// The heating curve at the chosen conditions, with its band, its parameters and the nearest measured runs.

import * as api from "./api.js";
import { chart } from "./chart.js";
import { button, evenly, fill, html, latest, number, numberField, required, saveCurve, showNotes, tile } from "./dom.js";

const SAMPLES = 241;
const NEAREST = ["orange", "green", "purple"];

export function curveView(panel, { model, runs, path, conditions, signal }) {
  const plot = chart("The simulated heating curve");
  const tiles = html("div", { class: "tiles", id: "parameters" });
  const notes = html("div", { role: "status" });
  const drawn = runs.filter((run) => run.sketch);
  const cover = drawn.flatMap(({ sketch }) => [Math.min(...sketch.measured), Math.max(...sketch.measured)]);
  let last = null;

  const update = latest(async () => {
    try {
      const [at, start] = [conditions.at(), conditions.start()];
      const time = evenly(0, required(length, "The duration", { positive: true }), SAMPLES);
      const [run, parameters] = await Promise.all([
        api.post(`${path}/simulate`, { time, at, ...start }),
        api.post(`${path}/predict`, { at, power_before: start.ambient === null ? start.power_before : 0, intervals: true }),
      ]);
      if (signal.aborted) return;
      last = [run, at.power];
      const simulated = { ...run, name: "Simulated", kind: "line", colour: "model", values: run.temperature };
      plot.draw({ series: [simulated, ...nearest(model, drawn, (run) => conditions.distance(run.at, at))], cover });
      fill(tiles, parameterTiles(parameters, model.conditions[0].unit));
      showNotes(notes, run.warnings);
      panel.classList.remove("stale");
    } catch (error) {
      showNotes(notes, [error.message], "bad");
      panel.classList.add("stale");
    }
  });
  const length = numberField(conditions.usualDuration, { oninput: update });

  fill(panel, tiles, plot.element, notes,
    html("div", { class: "row spread" },
      html("label", { class: "inline" }, "Duration (s)", length),
      button("Save as CSV", () => last && saveCurve(...last, "heating-curve.csv"))));
  return update;
}

function parameterTiles(found, powerUnit) {
  const interval = (name) => `90 %: ${number(found.lower[name])} to ${number(found.upper[name])}`;
  return [
    tile("Gain K", number(found.K), `°C/${powerUnit || "unit"}`, interval("K")),
    tile("Time constant T", number(found.T), "s", interval("T")),
    tile("Delay τ", number(found.tau), "s", interval("tau")),
    tile("Order n", number(found.n), "", interval("n")),
  ];
}

function nearest({ conditions, method }, runs, distance) {
  const origin = method === "table" ? "Table row" : "Run";
  const varied = conditions.filter(({ low, high, categories }) => low !== high || categories.length > 1);
  return runs.toSorted((a, b) => distance(a) - distance(b)).slice(0, NEAREST.length).map((run, k) => ({
    name: `${origin}${run.suspect ? " (suspect)" : ""} at ${varied.map(({ name }) => `${name} ${number(run.at[name])}`).join(", ") || run.name}`,
    kind: "dots",
    colour: NEAREST[k],
    clipped: true,
    time: run.sketch.time,
    values: run.sketch.measured,
  }));
}
