// A slider for each condition, with the trained range and the measured values marked on its track.

import { roundDuration } from "../chart.js";
import { button, fill, html, number, numberField, required, rounded, select, snapped, stepOf, typed, withUnit } from "../dom.js";

// How far a slider reaches past the trained range, as a share of that range.
const BEYOND = 0.25;
const MOST_MARKS = 60;
// Where a number without a unit ends: a share, a percentage, and a byte of duty.
const FULL_SCALES = [1, 100, 255];
const ABSOLUTE_ZERO = -273;

export function conditionsPanel(panel, { model, runs, memory }, changed) {
  const controls = new Map(model.conditions.map((condition) => {
    const { name, categories } = condition;
    const isHeater = name === model.inputs[0];
    // The inputs of a log have no one level a run.
    const measured = model.from_logs && model.inputs.includes(name) ? [] : runs.map((run) => run.at[name]);
    const control = (categories.length ? choice : slider)({ ...condition, isHeater }, measured, () => {
      remember(name);
      changed();
    });
    control.set(memory.get(`at ${name}`) ?? control.usual);
    return [name, control];
  }));
  const field = (key, value, attributes) => memory.keep(key, numberField(value, { oninput: changed, ...attributes }));
  const starts = new Map(model.outputs.map((name) => [name, field(`start ${name}`, Number(usualStart(model, runs, name, controls).toFixed(1)))]));
  const ambient = field("ambient", "", { placeholder: "as start" });
  const before = field("power before", rounded(model.power_before, 12));
  const unitOf = (name) => model.conditions.find((condition) => condition.name === name).unit;
  const startName = (name) => (starts.size > 1 ? `Start ${name} at` : "Start at");

  function remember(name) {
    try {
      memory.set(`at ${name}`, controls.get(name).read());
    } catch {
      // What is no number is reported by the view that reads it.
    }
  }

  function set(at) {
    for (const [name, value] of Object.entries(at)) {
      controls.get(name)?.set(value);
      if (controls.has(name)) remember(name);
    }
  }

  function reset() {
    set(Object.fromEntries([...controls].map(([name, { usual }]) => [name, usual])));
    for (const input of [...starts.values(), ambient, before]) {
      input.value = input.defaultValue;
      input.dispatchEvent(new Event("input"));
    }
  }

  fill(panel,
    html("div", { class: "row spread title" }, html("h2", {}, "Conditions"), button("Reset", reset, { class: "quiet" })),
    [...controls.values()].map((control) => control.element),
    html("p", { class: "soft small hint" }, `On a slider, the blue stretch is the trained range${model.from_logs ? "" : ", and each tick is a run"}.`),
    [...starts].map(([name, input]) => html("label", { class: "inline" }, `${startName(name)} (°C)`, input)),
    html("details", { open: Number(before.value) !== 0 || ambient.value !== "" },
      html("summary", {}, "It starts warm"),
      html("div", { class: "stack" },
        html("label", { class: "inline" }, "Ambient, toward which it cools (°C)", ambient),
        html("label", { class: "inline" }, withUnit("Power before, under which it rests", unitOf(model.inputs[0])), before))));
  // Each number counts in shares of its trained range, and another category as the whole range.
  const apart = ({ name, low, high, categories }, a, b) =>
    !(name in a && name in b) ? 0 : categories.length ? Number(a[name] !== b[name]) : (a[name] - b[name]) / (high - low || Infinity);
  return {
    /** The value of each condition but those that a view sets itself. */
    at: (except = []) => Object.fromEntries([...controls].filter(([name]) => !except.includes(name)).map(([name, control]) => [name, control.read()])),
    start: () => ({
      initial_temperature: Object.fromEntries([...starts].map(([name, input]) => [name, required(input, `“${startName(name)}”`)])),
      ambient: required(ambient, "“Ambient”", { empty: null }),
      power_before: required(before, "“Power before”", { empty: 0 }),
    }),
    set,
    hide(names) {
      for (const [name, { element }] of controls) element.hidden = names.includes(name);
      panel.querySelector(".hint").hidden = !panel.querySelector(".condition:not([hidden]) .slider");
    },
    distance: (a, b) => Math.hypot(...model.conditions.map((condition) => apart(condition, a, b))),
    usualDuration: usualDuration(model, runs),
    unitOf,
    titleOf: (name) => withUnit(name === "power" ? "Power" : name, unitOf(name)),
  };
}

/** Where the runs began. A log of operation may begin hot, so there it is the surroundings, or the coldest seen. */
function usualStart(model, runs, output, controls) {
  const surroundings = model.inputs.find((name) => model.roles[name] === "ambient");
  if (model.from_logs) return controls.get(surroundings)?.usual ?? model.temperature_range[output]?.[0] ?? 20;
  const starts = runs.flatMap(({ sketch }) => sketch?.predicted[0] ?? []).sort((a, b) => a - b);
  return starts[starts.length >> 1] ?? 20;
}

/** That of the longest run; for a model made from logs or from a table of parameters, long enough to settle. */
function usualDuration(model, runs) {
  if (model.settling_time) return roundDuration(model.settling_time);
  // A sketch's last point is the middle of a stretch of samples.
  const ends = runs.flatMap(({ sketch }) => (sketch?.time.length > 1 ? 1.5 * sketch.time.at(-1) - 0.5 * sketch.time.at(-2) : []));
  const lengths = ends.length ? ends : runs.map(({ T, tau, n }) => tau + T * (n + 4 * Math.sqrt(n)));
  return roundDuration(lengths.reduce((a, b) => Math.max(a, b), 0) || 600);
}

function choice({ name, categories }, _, changed) {
  const list = select(categories.map((value) => [value]), null, { onchange: changed });
  return {
    element: html("label", { class: "condition" }, name, list),
    usual: categories[0],
    read: () => list.value,
    set: (value) => (list.value = value),
  };
}

/** What a condition cannot pass, as far as its unit and its range tell. A number that is typed may still do so. */
function naturalBounds({ unit, low, high }) {
  const tops = unit === "" ? FULL_SCALES : /%/.test(unit) ? [100] : [];
  return [unit === "°C" ? ABSOLUTE_ZERO : low >= 0 ? 0 : -Infinity, tops.find((top) => high <= top) ?? Infinity];
}

function slider({ name, unit, low, high, isHeater }, measured, changed) {
  const width = high - low || Math.abs(low) || 1;
  const step = stepOf(width);
  const [least, most] = naturalBounds({ unit, low, high });
  const [min, max] = [Math.max(least, isHeater && low >= 0 ? 0 : low - BEYOND * width), Math.min(most, high + BEYOND * width)].map((end) => snapped(end, step));
  const share = (value) => `${(100 * (value - min)) / (max - min)}%`;
  const trained = low === high ? `trained at ${number(low, 4)} only` : `trained ${number(low, 4)} to ${number(high, 4)}`;
  const range = html("input", { type: "range", min, max, step, "aria-label": name });
  const field = numberField("", { "aria-label": `${name} as a number` });
  const remark = html("span", { class: "small" });
  const element = html("div", { class: "condition" },
    html("div", { class: "inline" }, html("span", {}, withUnit(name, unit)), field),
    html("div", { class: "slider" },
      html("div", { class: "track" },
        html("b", { class: "trained", style: { left: share(low), right: `calc(100% - ${share(high)})` } }),
        [...new Set(measured)].filter(Number.isFinite).slice(0, MOST_MARKS).map((value) => html("i", { style: { left: share(value) } }))),
      range),
    remark);

  function follow(value) {
    // A heater that is off is no extrapolation.
    const outside = (value < low && !(isHeater && value === 0)) || value > high;
    range.value = value;
    range.setAttribute("aria-valuetext", `${value} ${unit}, ${outside ? "outside" : "inside"} the trained range`);
    element.classList.toggle("outside", outside);
    remark.textContent = outside ? `outside: ${trained}` : trained;
  }

  function set(value) {
    field.value = value;
    follow(value);
  }

  range.addEventListener("input", () => {
    set(Number(range.value));
    changed();
  });
  field.addEventListener("input", () => {
    if (!Number.isNaN(typed(field))) follow(typed(field));
    changed();
  });
  return { element, set, usual: low === high ? low : snapped((low + high) / 2, step), read: () => required(field, name) };
}
