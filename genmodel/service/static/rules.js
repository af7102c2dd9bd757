// The fuzzy rules in words, with their terms drawn, and how well each rule fits the chosen conditions.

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
      fill(panel, notes, sets.map((set) => ruleSet(set, at)));
      showNotes(notes, []);
    } catch (error) {
      showNotes(notes, [error.message], "bad");
    }
  });
}

function ruleSet({ title, note, rules, memberships }, at) {
  const drawn = Object.entries(memberships);
  return html("section", { class: "stack" },
    html("div", {}, html("h2", {}, title), html("p", { class: "soft" }, note)),
    drawn.length > 0 && html("div", { class: "terms" }, drawn.map(([name, terms]) => termsFigure(name, terms, at[name]))),
    html("ol", { class: "rules" }, rules.map((rule) => ruleItem(rule, drawn.length ? fit(rule, memberships, at) : null))));
}

function ruleItem({ text, remark }, fitting) {
  const words = text.split(/\b(IF|AND|THEN)\b/).map((part, k) => (k % 2 ? [part === "THEN" && html("br"), html("b", {}, part)] : part));
  return html("li", { class: fitting > 0.25 ? "firing" : null },
    html("div", {}, html("p", {}, words), remark && html("p", { class: "soft small" }, remark)),
    fitting !== null && html("span", { class: "fit small", title: "How well the chosen conditions fit this rule’s terms" }, `fits ${Math.round(100 * fitting)} %`));
}

function fit({ premises }, memberships, at) {
  const degrees = Object.entries(premises).map(([name, term]) => {
    const curve = Object.hasOwn(memberships, name) && memberships[name].terms[term];
    if (curve) return interpolated(memberships[name].values, curve, at[name]);
    return typeof at[name] === "string" ? Number(term.split(" or ").includes(at[name])) : 1;
  });
  return degrees.reduce((product, degree) => product * degree, 1);
}

function interpolated(xs, ys, x) {
  const k = xs.findIndex((value) => value > x);
  if (k <= 0) return ys.at(k);
  return ys[k - 1] + ((ys[k] - ys[k - 1]) * (x - xs[k - 1])) / (xs[k] - xs[k - 1]);
}

function termsFigure(name, { unit, values, terms }, chosen) {
  const [low, high] = [values[0], values.at(-1)];
  const x = (value) => (WIDTH * (Math.min(high, Math.max(low, value)) - low)) / (high - low || 1);
  const tint = (k) => ({ "--colour": `var(--${COLOURS[k % COLOURS.length]})` });
  const outline = (degrees) => values.map((value, k) => `${x(value)},${HEIGHT - (HEIGHT - 2) * degrees[k]}`).join(" ");
  return html("figure", {},
    html("figcaption", {}, withUnit(name, unit)),
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", role: "img", "aria-label": `The terms of ${name}` },
      Object.values(terms).map((degrees, k) => svg("polygon", { style: tint(k), points: `0,${HEIGHT} ${outline(degrees)} ${WIDTH},${HEIGHT}` })),
      svg("line", { x1: x(chosen), x2: x(chosen), y1: 0, y2: HEIGHT })),
    html("p", { class: "row spread soft small" }, html("span", {}, number(low)), html("span", {}, number(high))),
    html("ul", { class: "legend" }, Object.keys(terms).map((term, k) => html("li", {}, html("i", { class: "line", style: tint(k) }), term))));
}
