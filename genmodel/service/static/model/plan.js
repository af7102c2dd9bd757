// From the temperature wanted to the inputs: the target is edited, and the plan and any limit that binds follow.

import * as api from "../api.js";
import { chart, timeUnit } from "../chart.js";
import { button, checkbox, counted, duration, evenly, fill, html, latest, number, saveText, select, snapped, stepOf, table, tile } from "../dom.js";
import { inPageWords, reporting } from "../messages.js";
import { limitsEditor } from "./limits.js";
import { curveOf, seriesOf } from "./series.js";
import { targetEditor } from "./target.js";

const BINDING = {
  high: (name) => `${name} at its highest`,
  low: (name) => `${name} at its lowest`,
  rate: (name) => `${name} changes at its fastest`,
  ceiling: () => "the ceiling",
  difference: () => "the max difference",
  inertia: () => "the object’s inertia",
};
const MOST_LISTED_STEPS = 100;
// The time axis goes on past the last point, so that this can be dragged later.
const ROOM_TO_DRAG = 1.1;

export function planView(panel, context) {
  const { model, path, conditions, memory, output, fresh, signal } = context;
  const unit = timeUnit(conditions.usualDuration);
  const plot = chart("The planned temperature", { placed: (place) => target.placed(place) });
  const tiles = html("div", { class: "tiles steady", id: "plan-outcome" });
  const message = html("p", { id: "plan-message", role: "status" });
  const notes = html("div", { role: "status" });
  const steps = html("div", { class: "steps" });
  let found = null;

  const replan = latest(() => reporting(panel, notes, async () => {
    const asked = limits.read();
    if (isDrawn() && target.isEmpty()) {
      target.set(memory.get("points") ?? (await firstPoints(context, unit[1])));
      draw();
    }
    const goal = isDrawn() ? target.read() : words.value.trim();
    if (!goal) throw new Error("Type a programme, such as “100 °C/h to 600, hold 30 min”.");
    asked[isDrawn() ? "points" : "programme"] = Object.fromEntries((forAll.checked ? model.outputs : [output()]).map((name) => [name, goal]));
    const start = origin.value ? {} : { at: conditions.at(limits.planned()), ...conditions.start() };
    found = await api.post(`${origin.value ? `twins/${origin.value}` : path}/plan`, { ...asked, ...start });
    if (signal.aborted) return;
    draw();
    fill(tiles, outcome(found, model));
    message.className = `note ${found.reachable ? "fine" : "bad"}`;
    message.textContent = inPageWords(found.message);
    fill(steps, stepsTable(found.schedule, conditions));
    return fresh(found.warnings);
  }));

  function update() {
    conditions.hide(origin.value ? model.conditions.map(({ name }) => name) : limits.planned());
    plot.overlay.hidden = target.element.hidden = !isDrawn();
    inWords.hidden = isDrawn();
    draw();
    replan();
  }

  /** The target is drawn as it stands now, and the plan as it last arrived. */
  function draw() {
    let pairs = [];
    try {
      pairs = isDrawn() ? target.read() : [];
    } catch {
      // The request names the field at fault.
    }
    const wanted = pairs.length ? { time: pairs.map(([time]) => time), values: pairs.map(([, value]) => value) }
      : found && { time: found.time, values: found.outputs[output()].target };
    if (!wanted) return;
    plot.draw({
      series: [...found ? seriesOf(model, found, output(), "Planned") : [], { name: "Target", kind: "dashed", colour: "ink", ...wanted }],
      inputs: Object.entries(found?.inputs ?? {}).map(([name, values]) => ({ name: conditions.titleOf(name), time: found.time, values, limits: found.limits[name] })),
      stretches: found?.shortfalls.filter(({ passing }) => !passing).map((shortfall, k) =>
        ({ begin: shortfall.since, end: shortfall.end, kind: "binding", behind: true, name: !k && bindingOf(shortfall) })),
      level: found?.ceilings[output()],
      trained: model.temperature_range[output()],
      until: pairs.length ? ROOM_TO_DRAG * pairs.at(-1)[0] : null,
      cover: pairs.length ? model.temperature_range[output()] : [],
      unit: pairs.length ? unit : null,
    });
  }

  async function listTwins() {
    const { twins } = await api.get(`twins?model=${model.id}`);
    const chosen = origin.value;
    fill(origin, ...select([["", "The start under “Conditions”"], ...twins.map(({ id }) => [id, `The twin ${id}, now`])], chosen).options);
    origin.parentElement.hidden = !twins.length;
    if (origin.value !== chosen) update();
  }

  const target = targetEditor(plot, unit, memory, update);
  const limits = limitsEditor(context, update);
  const kind = memory.keep("goal", select([["points", "Points"], ["words", "A programme in words"]], null, { onchange: update }));
  const isDrawn = () => kind.value === "points";
  const words = memory.keep("programme", html("textarea", { rows: 4, onchange: update, placeholder: "100 °C/h to 600, hold 30 min" }));
  const inWords = html("div", { class: "stack" },
    html("label", {}, "Programme", words),
    html("p", { class: "soft small" }, "Such as “450 °C within 10 min, hold 5 min”, “full to 900”, or a table of rates, targets and holds."),
    html("div", {}, button("Plan it", update)));
  const forAll = memory.keep("for all", checkbox(false, { onchange: update }));
  const origin = select([[""]], null, { onchange: update });

  fill(panel, tiles, plot.element, message, notes,
    html("div", { class: "halves" },
      html("section", { class: "stack" },
        html("div", { class: "row spread" }, html("h2", {}, "Target"), html("label", { class: "inline" }, "Given as", kind)),
        target.element, inWords,
        model.outputs.length > 1 && html("label", { class: "tick" }, forAll, "The same for every temperature"),
        html("label", { class: "inline", hidden: true }, "Plan from", origin)),
      limits.element),
    html("div", { class: "row spread starts" },
      html("details", {}, html("summary", {}, "The schedule, step by step"), steps),
      button("Save the schedule as CSV", () => found && !panel.classList.contains("stale") && saveText(found.csv, "plan.csv"))));
  let listed = -Infinity;
  return () => {
    update();
    // Not at each move of a slider.
    if (performance.now() - listed > 2000) listTwins();
    listed = performance.now();
  };
}

/** A ramp and a hold that the object can follow: to where it gets by itself at the present conditions. */
async function firstPoints({ model, path, conditions, output }, seconds) {
  const length = conditions.usualDuration;
  const run = await api.post(`${path}/simulate`, { time: evenly(0, length, 11), at: conditions.at(), ...conditions.start(), band: false });
  const values = curveOf(run, output()).temperature.map((value) => Math.min(value, model.temperature_range[output()]?.[1] ?? Infinity));
  const rise = values[5] - values[0];
  const level = (share) => snapped(values[0] + share * rise, 10 * stepOf(Math.abs(rise) / 2 || 1));
  return [[0.2, 0.3], [0.6, 0.9], [1, 0.9]].map(([when, share]) => [snapped((when * length) / seconds, stepOf(length / seconds)), level(share)]);
}

const bindingOf = ({ limit, name }) => BINDING[limit]?.(name) ?? limit;

function outcome({ reachable, shortfalls, tolerance, schedule, duration: seconds, energy, units }, { inputs, roles }) {
  const heaters = Object.keys(energy).filter((name) => name === inputs[0] || roles[name] === "heat");
  const unit = units[heaters[0]];
  const alike = heaters.filter((name) => units[name] === unit);
  const hours = alike.reduce((sum, name) => sum + energy[name], 0) / 3600;
  const limit = shortfalls.find(({ passing }) => !passing);
  return [
    tile("The goal", reachable ? "Met" : "Not met", "", limit ? `Limit: ${bindingOf(limit)}` : `within ${number(tolerance, 2)} °C`),
    heaters.length > 0 && tile("Energy", number(hours), /W$/.test(unit) ? `${unit}h` : `${unit || "units"}·h`, alike.join(", ")),
    tile("Duration", duration(seconds), "", counted(schedule.time.length - 1, "step")),
  ];
}

function stepsTable({ time, inputs }, conditions) {
  const starts = time.slice(0, -1).slice(0, MOST_LISTED_STEPS);
  return [
    table(["From", ...Object.keys(inputs).map(conditions.titleOf)], starts.map((t, k) => [duration(t), ...Object.values(inputs).map((values) => number(values[k], 4))])),
    starts.length < time.length - 1 && html("p", { class: "soft small" }, `These are the first ${starts.length} steps. The CSV holds them all.`),
  ];
}
