// A slider for each condition, with the trained range and the measured values marked on its track.

import { fill, html, number, numberField, required, rounded, typed, withUnit } from "./dom.js";

// How far a slider reaches past the trained range, as a share of that range.
const BEYOND = 0.25;
const MOST_MARKS = 60;

export function conditionsPanel(panel, model, runs, changed) {
  const controls = model.conditions.map((condition) =>
    (condition.categories.length ? choice : slider)(condition, runs.map((run) => run.at[condition.name]), changed));
  const sketches = runs.flatMap((run) => run.sketch ?? []);
  const starts = sketches.map((sketch) => sketch.predicted[0]).sort((a, b) => a - b);
  const typical = starts[starts.length >> 1] ?? 20;
  const start = numberField(Number(typical.toFixed(1)), { oninput: changed });
  const ambient = numberField("", { oninput: changed, placeholder: "as start" });
  const before = numberField(rounded(model.power_before, 12), { oninput: changed });
  fill(panel,
    html("h2", {}, "Conditions"),
    controls.map((control) => control.element),
    html("p", { class: "soft small" }, "On a slider, the blue stretch is the trained range, and each tick is a run."),
    html("label", { class: "inline" }, "Start at (°C)", start),
    html("details", { open: model.power_before !== 0 },
      html("summary", {}, "It starts warm"),
      html("div", { class: "stack" },
        html("label", { class: "inline" }, "Cooling toward an ambient (°C)", ambient),
        html("label", { class: "inline" }, withUnit("Resting under a power", model.conditions[0].unit), before))));
  // Each number counts in shares of its trained range, and another category as the whole range.
  const apart = ({ name, low, high, categories }, a, b) =>
    categories.length ? Number(a[name] !== b[name]) : (a[name] - b[name]) / (high - low || Infinity);
  return {
    at: () => Object.fromEntries(controls.map((control, k) => [model.conditions[k].name, control.read()])),
    start: () => ({
      initial_temperature: required(start, "The start temperature"),
      ambient: required(ambient, "The ambient temperature", { empty: null }),
      power_before: required(before, "The resting power", { empty: 0 }),
    }),
    set: (at) => controls.forEach((control, k) => control.set(at[model.conditions[k].name])),
    distance: (a, b) => Math.hypot(...model.conditions.map((condition) => apart(condition, a, b))),
    usualDuration: usualDuration(runs),
    powerName: withUnit("Power", model.conditions[0].unit),
  };
}

/** That of the longest run; for a model made from a table of parameters, long enough to settle. */
function usualDuration(runs) {
  // A sketch's last point is the middle of a stretch of samples.
  const ends = runs.flatMap(({ sketch }) => (sketch?.time.length > 1 ? 1.5 * sketch.time.at(-1) - 0.5 * sketch.time.at(-2) : []));
  const lengths = ends.length ? ends : runs.map(({ T, tau, n }) => tau + T * (n + 4 * Math.sqrt(n)));
  return rounded(lengths.reduce((a, b) => Math.max(a, b), 0), 2) || 600;
}

function choice({ name, categories }, _, changed) {
  const select = html("select", { onchange: changed }, categories.map((value) => html("option", { value }, value)));
  return {
    element: html("label", { class: "condition" }, name, select),
    read: () => select.value,
    set: (value) => (select.value = value),
  };
}

function slider({ name, unit, low, high }, measured, changed) {
  const width = high - low || Math.abs(low) || 1;
  const step = rounded(10 ** Math.floor(Math.log10(width / 50)));
  const snapped = (value) => rounded(Math.round(value / step) * step, 12);
  const min = snapped(low >= 0 ? Math.max(0, low - BEYOND * width) : low - BEYOND * width);
  const max = snapped(high + BEYOND * width);
  const share = (value) => `${(100 * (value - min)) / (max - min)}%`;
  const trained = low === high ? `trained at ${number(low, 4)} only` : `trained ${number(low, 4)} to ${number(high, 4)}`;
  const range = html("input", { type: "range", min, max, step, "aria-label": name });
  const field = numberField("", { "aria-label": `${name} as a number` });
  const remark = html("span", { class: "small" });
  const element = html("div", { class: "condition", "data-name": name },
    html("div", { class: "inline" }, html("span", {}, withUnit(name, unit)), field),
    html("div", { class: "slider" },
      html("div", { class: "track" },
        html("b", { class: "trained", style: { left: share(low), right: `calc(100% - ${share(high)})` } }),
        [...new Set(measured)].slice(0, MOST_MARKS).map((value) => html("i", { style: { left: share(value) } }))),
      range),
    remark);

  function follow(value) {
    const outside = value < low || value > high;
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
  set(low === high ? low : snapped((low + high) / 2));
  return { element, set, read: () => required(field, name) };
}
