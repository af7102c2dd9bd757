// The fuzzy rules in words, with their terms drawn, and the chosen conditions marked among them.

import * as api from "./api.js";
import { fill, html, latest, number, showNotes, svg, withUnit } from "./dom.js";

const COLOURS = ["model", "orange", "green", "purple", "grey"];
const [WIDTH, HEIGHT] = [220, 54];

export function rulesView(panel, { path, conditions, signal }) {
  const notes = html("div", { role: "status" });
  let sets = null;
  fill(panel, notes);
  return latest(async () => {
    try {
      sets ??= (await api.get(`${path}/rules`)).sets;
      if (signal.aborted) return;
      const at = conditions.at();
      fill(panel, notes, sets.map((set) => ruleSet(set, at, conditions.distance)));
      showNotes(notes, []);
    } catch (error) {
      showNotes(notes, [error.message], "bad");
    }
  });
}

function ruleSet({ title, note, rules, memberships }, at, distance) {
  const drawn = Object.entries(memberships);
  const [nearest] = drawn.length ? rules.toSorted((a, b) => distance(a.at, at) - distance(b.at, at)) : [];
  return html("section", { class: "stack" },
    html("div", {}, html("h2", {}, title), html("p", { class: "soft" }, note)),
    drawn.length > 0 && html("div", { class: "terms" }, drawn.map(([name, terms]) => termsFigure(name, terms, at[name]))),
    html("ol", { class: "rules" }, rules.map((rule, k) => ruleItem(rule, k + 1, rule === nearest))));
}

function ruleItem({ text, remark }, position, isNearest) {
  const words = text.split(/\b(IF|AND|THEN)\b/).map((part, k) => (k % 2 ? [part === "THEN" && html("br"), html("b", {}, part)] : part));
  return html("li", { class: isNearest && "nearest" },
    html("span", { class: "soft" }, position),
    html("div", {},
      html("p", {}, words),
      remark && html("p", { class: "soft small" }, remark),
      isNearest && html("p", { class: "small" }, html("b", {}, "Nearest to the chosen conditions"))));
}

function termsFigure(name, { unit, values, terms }, chosen) {
  const [low, high] = [values[0], values.at(-1)];
  const x = (value) => (WIDTH * (Math.min(high, Math.max(low, value)) - low)) / (high - low || 1);
  const tint = (k) => ({ "--colour": `var(--${COLOURS[k % COLOURS.length]})` });
  const outline = (degrees) => values.map((value, k) => `${x(value)},${HEIGHT - (HEIGHT - 2) * degrees[k]}`).join(" ");
  return html("figure", {},
    html("figcaption", {}, withUnit(name, unit)),
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", role: "img", "aria-label": `The terms of ${name}` },
      Object.values(terms).map((degrees, k) => svg("polyline", { style: tint(k), points: outline(degrees) })),
      typeof chosen === "number" && svg("line", { x1: x(chosen), x2: x(chosen), y1: 0, y2: HEIGHT })),
    html("p", { class: "row spread soft small" }, html("span", {}, number(low)), html("span", {}, number(high))),
    html("ul", { class: "legend" }, Object.keys(terms).map((term, k) => html("li", {}, html("i", { class: "line", style: tint(k) }), term))));
}
