// A power schedule that the user edits step by step, and the temperature that follows from it.

import * as api from "./api.js";
import { chart } from "./chart.js";
import {
  button, degrees, duration, evenly, fill, html, latest, numberField, required, rounded, saveCurve, showNotes, table, tile,
} from "./dom.js";

const SAMPLES = 400;
const MOST_STEPS = 200;

export function scheduleView(panel, { model, path, conditions, signal }) {
  const plot = chart("The temperature under the schedule");
  const tiles = html("div", { class: "tiles" });
  const notes = html("div", { role: "status" });
  const editor = html("div", { class: "steps" });
  let last = null;

  const update = latest(async () => {
    try {
      const { time, power } = sampled(steps.map((step, k) => ({
        seconds: required(step.seconds, `The duration of step ${k + 1}`, { positive: true }),
        power: required(step.power, `The power of step ${k + 1}`),
      })));
      const run = await api.post(`${path}/simulate`, { time, at: { ...conditions.at(), power }, ...conditions.start() });
      if (signal.aborted) return;
      last = [run, power];
      plot.draw({
        series: [{ ...run, name: "Simulated", kind: "line", colour: "model", values: run.temperature }],
        power: { time, values: power, name: conditions.powerName },
      });
      const reading = (name, k) =>
        tile(`${name}, at ${duration(time[k])}`, degrees(run.temperature[k]), "°C", `90 %: ${degrees(run.lower[k])} to ${degrees(run.upper[k])}`);
      fill(tiles, reading("Highest", run.temperature.indexOf(Math.max(...run.temperature))), reading("Last", time.length - 1));
      showNotes(notes, run.warnings);
      panel.classList.remove("stale");
    } catch (error) {
      showNotes(notes, [error.message], "bad");
      panel.classList.add("stale");
    }
  });

  const step = (seconds, power) => ({
    seconds: numberField(seconds, { oninput: update }),
    power: numberField(power, { oninput: update }),
  });
  const { low, high } = model.conditions[0];
  const half = rounded(conditions.usualDuration / 2, 2);
  const steps = [step(half, high), step(half, low), step(half, model.power_before)];

  function layOut(focused) {
    fill(editor, table(["Step", "Duration (s)", conditions.powerName, ""], steps.map(({ seconds, power }, k) => {
      seconds.setAttribute("aria-label", `Duration of step ${k + 1}`);
      power.setAttribute("aria-label", `Power of step ${k + 1}`);
      const remove = () => {
        steps.splice(k, 1);
        layOut(Math.min(k, steps.length - 1));
      };
      return [k + 1, seconds, power, steps.length > 1 && button("Remove", remove, { class: "quiet", "aria-label": `Remove step ${k + 1}` })];
    })));
    add.disabled = steps.length >= MOST_STEPS;
    if (focused === undefined) return;
    steps[focused].seconds.focus();
    update();
  }

  const add = button("Add a step", () => layOut(steps.push(step(half, rounded((low + high) / 2))) - 1));
  layOut();
  fill(panel, tiles, plot.element, notes, editor,
    html("div", { class: "row spread" }, add, button("Save as CSV", () => last && saveCurve(...last, "power-schedule.csv"))));
  return update;
}

/** Times that include the start of every step, and the power held from each. */
function sampled(steps) {
  const total = steps.reduce((sum, step) => sum + step.seconds, 0);
  const [time, power] = [[], []];
  let start = 0;
  for (const step of steps) {
    const times = evenly(start, start + step.seconds, 2 + Math.round((SAMPLES * step.seconds) / total)).slice(0, -1);
    time.push(...times);
    power.push(...times.map(() => step.power));
    start += step.seconds;
  }
  return { time: [...time, total], power: [...power, power.at(-1)] };
}
