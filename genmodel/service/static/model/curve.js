// The heating curve at the chosen conditions: where it ends, when it gets to a target, the nearest runs, and K, T, τ and n.

import * as api from "../api.js";
import { chart, extent, roundDuration } from "../chart.js";
import { button, degrees, duration, evenly, fill, html, latest, number, numberField, required, select, snapped, stepOf, tile } from "../dom.js";
import { reporting } from "../messages.js";
import { arrival, curveOf, saveCurve, seriesOf } from "./series.js";

const SAMPLES = 241;
const NEAREST = ["orange", "green", "purple"];
// The share by which the power of a run that is drawn may waver.
const STEADY = 0.25;
const FEWEST_POINTS = 4;
const BEYOND = 0.05;
// The first target lies this far along the rise.
const FIRST_TARGET = 0.8;

export function curveView(panel, context) {
  const { model, runs, path, conditions, memory, output, fresh, signal } = context;
  const plot = chart("The simulated heating curve");
  const notes = html("div", { role: "status" });
  const [final, reached] = [html("div", { id: "final" }), html("div", { id: "reached", class: "tile" })];
  const answer = html("div", {});
  const drawn = model.from_logs ? [] : runs.filter((run) => run.sketch).map(whileSteady).filter(({ time }) => time.length >= FEWEST_POINTS);
  const cover = drawn.flatMap(({ values }) => extent(values));
  const parameters = parametersPart(context);
  let last = null;

  const simulate = latest(() => reporting(panel, notes, async () => {
    const [at, name] = [conditions.at(), output()];
    const time = evenly(0, required(length, "“Duration”", { positive: true }), SAMPLES);
    const run = await api.post(`${path}/simulate`, { time, at, ...conditions.start() });
    if (signal.aborted) return;
    last = [run, at];
    const curve = curveOf(run, name);
    if (memory.get("duration") === undefined) {
      // The first curve that is seen ends where the trained temperatures do.
      const [, top] = model.temperature_range[name] ?? [];
      const leaves = top > curve.temperature[0] && curve.temperature.at(-1) > top + BEYOND * (top - curve.temperature[0]);
      if (leaves) length.value = roundDuration(0.95 * arrival(time, curve.temperature, curve.temperature[0], top));
      memory.set("duration", length.value);
      if (leaves) return void simulate();
    }
    if (goal.dataset.output !== name) [goal.value, goal.dataset.output] = [memory.get(`target ${name}`) ?? firstTarget(curve.temperature), name];
    memory.set(`target ${name}`, goal.value);
    const level = required(goal, "The target", { empty: null });
    const series = [...seriesOf(model, run, name, "Simulated"), ...nearest(model, drawn, (other) => conditions.distance(other.at, at))];
    plot.draw({ series, cover, level, trained: model.temperature_range[name] });
    fill(final, tile(`Final ${model.outputs.length > 1 ? name : "temperature"}`, degrees(curve.temperature.at(-1)), "°C",
      `after ${duration(time.at(-1))}; 90 %: ${degrees(curve.lower.at(-1))} to ${degrees(curve.upper.at(-1))}`));
    fill(answer, timeTo(time, curve, level));
    return fresh(run.warnings);
  }));
  const length = memory.keep("duration", numberField(conditions.usualDuration, { oninput: simulate }));
  const goal = numberField("", { oninput: simulate, "aria-label": "Target temperature" });

  fill(reached, html("label", { class: "soft" }, "Time to", goal, "°C"), answer);
  fill(panel, html("div", { class: "tiles lead-tiles" }, final, reached), plot.element, notes,
    html("div", { class: "row spread" },
      html("label", { class: "inline" }, "Duration (s)", length),
      button("Save as CSV", () => last && saveCurve(model, ...last, "heating-curve.csv"))),
    parameters.element);
  return () => simulate().then(parameters.update);
}

function firstTarget(values) {
  const rise = values.at(-1) - values[0];
  return snapped(values[0] + FIRST_TARGET * rise, 10 * stepOf(Math.abs(rise) / 2 || 1));
}

function timeTo(time, { temperature, lower, upper }, level) {
  if (level === null) return [html("strong", {}, "–"), html("span", { class: "soft small" }, "Type a temperature")];
  const [expected, ...edges] = [temperature, lower, upper].map((values) => arrival(time, values, temperature[0], level));
  const [earliest, latest] = level >= temperature[0] ? edges.reverse() : edges;
  const within = `within ${duration(time.at(-1))}`;
  const range = earliest === null ? within : latest === null ? `90 %: ${duration(earliest)} or later` : `90 %: ${duration(earliest)} to ${duration(latest)}`;
  return [html("strong", {}, expected === null ? "Not reached" : duration(expected)), html("span", { class: "soft small" }, range)];
}

/** These take longer than the curve, and are asked for after it. */
function parametersPart({ model, path, conditions, memory, output, signal }) {
  const tiles = html("div", { class: "tiles", id: "parameters" });
  const remark = html("p", { class: "soft small" });
  const notes = html("div", { role: "status" });
  const update = latest(() => reporting(element, notes, async () => {
    const { ambient, power_before: before } = conditions.start();
    const rest = ambient === null ? before : 0;
    // For any other input than the main heater, the library chooses where the step begins.
    const asked = { at: conditions.at(), power_before: input.value === model.inputs[0] ? rest : null, input: input.value, output: output(), intervals: true };
    const found = await api.post(`${path}/predict`, asked);
    if (signal.aborted) return;
    const interval = (name) => `90 %: ${number(found.lower[name])} to ${number(found.upper[name])}`;
    fill(tiles,
      tile("Gain K", number(found.K), `°C/${conditions.unitOf(asked.input) || "unit"}`, interval("K")),
      tile("Time constant T", number(found.T), "s", interval("T")),
      tile("Delay τ", number(found.tau), "s", interval("tau")),
      tile("Order n", number(found.n), "", interval("n")));
    remark.textContent = found.window === null ? ""
      : `This is the lag chain nearest to the model’s own step response over ${duration(found.window)}. It is off by ${number(found.deviation, 2)} % of the rise.`;
  }).then(() => (notes.hidden = Boolean(element.parentElement?.classList.contains("stale")))));
  const input = memory.keep("input", select(model.inputs.map((name) => [name]), null, { onchange: update }));
  const element = html("section", { class: "stack" },
    html("div", { class: "row spread" },
      html("h2", {}, "As a transfer function"),
      model.inputs.length > 1 && html("label", { class: "inline" }, "For a step of", input)),
    tiles, remark, notes);
  return { element, update };
}

/** A run can be compared with the curve only until its power leaves the level that it is listed under. */
function whileSteady(run) {
  const { time, power, measured } = run.sketch;
  const isSteady = power.map((level) => Math.abs(level - run.at.power) <= STEADY * Math.abs(run.at.power));
  const first = isSteady.indexOf(true);
  const end = first < 0 || first > time.length / 4 ? 0 : (isSteady.indexOf(false, first) + 1 || time.length + 1) - 1;
  return { ...run, time: time.slice(0, end), values: measured.slice(0, end) };
}

function nearest({ conditions, method }, runs, distance) {
  const origin = method === "table" ? "Table row" : "Run";
  const varied = conditions.filter(({ low, high, categories }) => low !== high || categories.length > 1);
  return runs.toSorted((a, b) => distance(a) - distance(b)).slice(0, NEAREST.length).map((run, k) => ({
    name: `${origin}${run.suspect ? " (suspect)" : ""} at ${varied.map(({ name }) => `${name} ${number(run.at[name])}`).join(", ") || run.name}`,
    kind: "dots",
    colour: NEAREST[k],
    clipped: true,
    time: run.time,
    values: run.values,
  }));
}
