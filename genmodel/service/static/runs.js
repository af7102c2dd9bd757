// The measured runs, each against the prediction of a model that did not see it.

import { chart } from "./chart.js";
import { button, fill, html, number, showNotes, table, withUnit } from "./dom.js";

const MOST_LISTED = 200;

export function runsView(panel, { model, runs, conditions, open }) {
  const plot = chart("A measured run and its prediction");
  const title = html("h2", {});
  const notes = html("div", { role: "status" });
  const listed = runs.toSorted((a, b) => b.suspect - a.suspect || Boolean(b.sketch) - Boolean(a.sketch)).slice(0, MOST_LISTED);
  const buttons = new Map(listed.filter((run) => run.sketch).map((run) => [run, button(run.name, () => show(run), { class: "quiet" })]));
  let shown = null;

  function show(run) {
    shown = run;
    const { time, measured, predicted, lower, upper, power } = run.sketch;
    const name = model.error === null ? "Fitted" : "Predicted without this run";
    title.textContent = run.name;
    for (const [other, control] of buttons) control.setAttribute("aria-pressed", other === run);
    plot.draw({
      series: [
        { name, kind: "line", colour: "model", time, values: predicted, lower, upper },
        { name: model.method === "table" ? "From the table" : "Measured", kind: "dots", colour: "orange", time, values: measured },
      ],
      power: { time, values: power, name: conditions.powerName },
    });
    showNotes(notes, run.warnings);
  }

  const explore = button("Simulate at its conditions", () => {
    conditions.set(shown.at);
    open("curve");
    document.getElementById("tab-curve").focus();
  });
  const titles = ["Run", ...model.conditions.map(({ name, unit }) => withUnit(name, unit)), "K", "T (s)", "τ (s)", "n", "Error (%)"];
  fill(panel,
    buttons.size > 0 && [html("div", { class: "row spread" }, title, explore), plot.element, notes],
    table(titles, listed.map((run) => [
      [buttons.get(run) ?? run.name, run.suspect && html("span", { class: "badge bad" }, "suspect")],
      ...model.conditions.map(({ name }) => number(run.at[name], 4)),
      ...[run.K, run.T, run.tau, run.n].map((value) => number(value)),
      number(run.error, 2),
    ])),
    html("p", { class: "soft small" },
      "K, T, τ and n are each run’s own fit. The error is that of a model trained without the run, in percent of its span.",
      runs.length > listed.length && ` ${listed.length} of ${runs.length} runs are listed.`));
  if (buttons.size) show(buttons.keys().next().value);
  return () => {};
}
