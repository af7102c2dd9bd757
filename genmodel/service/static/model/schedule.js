// A schedule of the inputs that the user edits step by step, and the temperature that follows from it.

import * as api from "../api.js";
import { chart, roundDuration } from "../chart.js";
import { button, degrees, duration, evenly, fill, html, latest, numberField, required, rounded, table, tile } from "../dom.js";
import { reporting } from "../messages.js";
import { curveOf, saveCurve, seriesOf } from "./series.js";

const SAMPLES = 400;
const MOST_STEPS = 200;

export function scheduleView(panel, { model, path, conditions, memory, output, fresh, signal }) {
  const { inputs } = model;
  const plot = chart("The temperature under the schedule");
  const tiles = html("div", { class: "tiles" });
  const notes = html("div", { role: "status" });
  const editor = html("div", { class: inputs.length < 3 && "steps" });
  const titles = ["Duration", ...inputs.map((name) => (name === "power" ? "Power" : name))];
  let last = null;

  const update = latest(() => reporting(panel, notes, async () => {
    memory.set("schedule", steps.map((fields) => fields.map(({ value }) => value)));
    const { time, levels } = sampled(steps.map((fields, step) =>
      fields.map((field, k) => required(field, `“${titles[k]}” of step ${step + 1}`, { positive: !k }))));
    const at = { ...conditions.at(inputs), ...Object.fromEntries(inputs.map((name, k) => [name, levels.map((row) => row[k])])) };
    const run = await api.post(`${path}/simulate`, { time, at, ...conditions.start() });
    if (signal.aborted) return;
    last = [run, at];
    plot.draw({
      series: seriesOf(model, run, output(), "Simulated"),
      inputs: inputs.map((name) => ({ name: conditions.titleOf(name), time, values: at[name] })),
      trained: model.temperature_range[output()],
    });
    const { temperature, lower, upper } = curveOf(run, output());
    const reading = (name, k) => tile(`${name}, at ${duration(time[k])}`, degrees(temperature[k]), "°C", `90 %: ${degrees(lower[k])} to ${degrees(upper[k])}`);
    fill(tiles, reading("Highest", temperature.indexOf(Math.max(...temperature))), reading("Last", time.length - 1));
    return fresh(run.warnings);
  }));

  const step = (values) => values.map((value) => numberField(value, { oninput: update }));
  const [{ low, high }, ...others] = model.conditions.slice(0, inputs.length);
  const half = roundDuration(conditions.usualDuration / 2);
  const stepAt = (power) => [half, rounded(power, 4), ...others.map((other) => rounded((other.low + other.high) / 2))];
  const steps = (memory.get("schedule") ?? [high, low || high / 2, model.power_before].map(stepAt)).map(step);

  function layOut(focused) {
    fill(editor, table(["Step", "Duration (s)", ...inputs.map(conditions.titleOf), ""], steps.map((fields, k) => {
      fields.forEach((field, column) => field.setAttribute("aria-label", `${titles[column]} of step ${k + 1}`));
      const remove = () => {
        steps.splice(k, 1);
        layOut(Math.min(k, steps.length - 1));
      };
      return [k + 1, ...fields, steps.length > 1 && button("Remove", remove, { class: "quiet", "aria-label": `Remove step ${k + 1}` })];
    })));
    add.disabled = steps.length >= MOST_STEPS;
    if (focused === undefined) return;
    steps[focused][0].focus();
    update();
  }

  const add = button("Add a step", () => layOut(steps.push(step(stepAt((low + high) / 2))) - 1));
  layOut();
  fill(panel, tiles, plot.element, notes, editor,
    html("div", { class: "row spread" }, add, button("Save as CSV", () => last && saveCurve(model, ...last, "power-schedule.csv"))));
  return () => {
    conditions.hide(inputs);
    update();
  };
}

/** From rows of a duration and levels: times that include the start of every step, and the levels held from each. */
function sampled(steps) {
  const total = steps.reduce((sum, [seconds]) => sum + seconds, 0);
  const [time, levels] = [[], []];
  let start = 0;
  for (const [seconds, ...held] of steps) {
    const times = evenly(start, start + seconds, 2 + Math.round((SAMPLES * seconds) / total)).slice(0, -1);
    time.push(...times);
    levels.push(...times.map(() => held));
    start += seconds;
  }
  return { time: [...time, total], levels: [...levels, levels.at(-1)] };
}
