// What the model is made of, and its fuzzy rules in words, with their terms drawn and the chosen conditions marked among them.

import * as api from "../api.js";
import { colourAt, key, tint } from "../chart.js";
import { clamped, fill, html, latest, number, svg, table, withUnit } from "../dom.js";
import { reporting } from "../messages.js";

const [WIDTH, HEIGHT] = [220, 54];

export function rulesView(panel, { model, path, conditions, signal }) {
  const notes = html("div", { role: "status" });
  let loaded = null;
  fill(panel, notes);
  return latest(() => reporting(panel, notes, async () => {
    loaded ??= await Promise.all([api.get(`${path}/rules`), api.choices()]);
    if (signal.aborted) return;
    const [{ sets }, { forms }] = loaded;
    const at = conditions.at();
    fill(panel, notes, formsTable(model, forms), sets.map((set) => ruleSet(set, at, conditions.distance)));
  }));
}

function formsTable({ forms, error }, labels) {
  const rows = Object.entries(forms).sort(([, a], [, b]) => b.weight - a.weight).map(([name, form]) =>
    [[labels.find((known) => known.name === name)?.label ?? name, form.note && html("span", { class: "soft small" }, ` (${form.note})`)],
      number(form.error, 2), Math.round(100 * form.weight)]);
  return rows.length > 0 && html("section", { class: "stack steps", id: "forms" },
    html("h2", {}, "What the model is made of"),
    table(["Form", "Left-out error (%)", "Share (%)"], [...rows, ...rows.length > 1 ? [["Together", number(error, 2), 100]] : []]));
}

function ruleSet({ family, title, note, rules, memberships }, at, distance) {
  const drawn = Object.entries(memberships);
  const distances = rules.map((rule) => distance(rule.at, at));
  // A balance has a rule for each temperature, and these are equally near.
  const least = drawn.length && new Set(distances).size > 1 ? Math.min(...distances) : null;
  const colourOf = (name, term) => (memberships[name] ? colourAt(Object.keys(memberships[name].terms).indexOf(term)) : null);
  // Each Takagi–Sugeno rule has terms of its own, which come in the order of the rules.
  const own = (k) => (family === "fuzzy" && drawn.length ? colourAt(k) : null);
  return html("section", { class: "stack" },
    html("div", {}, html("h2", {}, title), html("p", { class: "soft" }, note)),
    drawn.length > 0 && html("div", { class: "terms" }, drawn.map(([name, terms]) => termsFigure(name, terms, at[name]))),
    html("ol", { class: "rules" }, rules.map((rule, k) => ruleItem(rule, k + 1, distances[k] === least, own(k), colourOf))));
}

function ruleItem({ text, remark, premises }, position, isNearest, colour, colourOf) {
  const words = text.split(/\b(IF|AND|THEN)\b/).map((part, k) => {
    if (k % 2) return [part === "THEN" && html("br"), html("b", {}, part)];
    const premise = Object.entries(premises).find(([name, term]) => part.startsWith(` ${name} is ${term}`));
    const its = premise && colourOf(...premise);
    return its ? [" ", html("span", { class: "term", style: tint(its) }, part.trim()), " "] : part;
  });
  return html("li", { class: isNearest && "nearest", style: colour ? tint(colour) : {} },
    html("span", { class: "soft" }, position),
    html("div", {},
      html("p", {}, words),
      remark && html("p", { class: "soft small" }, remark),
      isNearest && html("p", { class: "small" }, html("b", {}, "Nearest to the chosen conditions"))));
}

function termsFigure(name, { unit, values, terms }, chosen) {
  const [low, high] = [values[0], values.at(-1)];
  const x = (value) => (WIDTH * (clamped(value, low, high) - low)) / (high - low || 1);
  const outline = (degrees) => values.map((value, k) => `${x(value)},${HEIGHT - (HEIGHT - 2) * degrees[k]}`).join(" ");
  const lines = Object.entries(terms).map(([term, degrees], k) => ({ term, degrees, colour: colourAt(k), peak: degrees.indexOf(Math.max(...degrees)) }));
  return html("figure", {},
    html("figcaption", {}, withUnit(name, unit)),
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", role: "img", "aria-label": `The terms of ${name}` },
      lines.map(({ degrees, colour }) => svg("polyline", { style: tint(colour), points: outline(degrees) })),
      typeof chosen === "number" && svg("line", { x1: x(chosen), x2: x(chosen), y1: 0, y2: HEIGHT })),
    html("p", { class: "row spread soft small" }, html("span", {}, number(low)), html("span", {}, number(high))),
    html("ul", { class: "legend" }, lines.toSorted((a, b) => a.peak - b.peak).map(({ term, colour }) => key("line", colour, term))));
}
