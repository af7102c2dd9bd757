// The measured runs, each against the prediction of a model that did not see it.

import { chart } from "../chart.js";
import { button, fill, html, number, table, withUnit } from "../dom.js";
import { showNotes } from "../messages.js";

const MOST_LISTED = 200;

export function runsView(panel, { model, runs, conditions, open, output }) {
  const plot = chart("A measured run and its prediction");
  const title = html("h2", {});
  const notes = html("div", { role: "status" });
  const listed = runs.toSorted((a, b) => b.suspect - a.suspect || Boolean(b.sketch) - Boolean(a.sketch)).slice(0, MOST_LISTED);
  const buttons = new Map(listed.filter((run) => run.sketch).map((run) => [run, button(run.name, () => show(run), { class: "quiet" })]));
  let shown = null;

  function show(run) {
    shown = run;
    const { time, measured, predicted, lower, upper, power } = [run.sketch, ...run.further_sketches].find((sketch) => sketch.output === output()) ?? run.sketch;
    const name = model.error === null ? "Fitted" : `Predicted without this ${model.from_logs ? "stretch" : "run"}`;
    title.textContent = run.name;
    for (const [other, control] of buttons) control.setAttribute("aria-pressed", other === run);
    plot.draw({
      series: [
        { name, kind: "line", colour: "model", time, values: predicted, lower, upper },
        { name: model.method === "table" ? "From the table" : "Measured", kind: "dots", colour: "orange", time, values: measured },
      ],
      inputs: [{ time, values: power, name: conditions.titleOf(model.inputs[0]) }],
    });
    showNotes(notes, run.warnings);
  }

  const explore = button("Simulate at its conditions", () => {
    conditions.set(shown.at);
    open("curve");
    document.getElementById("tab-curve").focus();
  });
  // In a log of operation the inputs have no one level, and there is no step to fit.
  const told = model.conditions.filter(({ name }) => !model.from_logs || !model.inputs.includes(name));
  const fitted = model.from_logs ? {} : { K: "K", T: "T (s)", tau: "τ (s)", n: "n" };
  const titles = ["Run", ...told.map(({ name, unit }) => withUnit(name, unit)), ...Object.values(fitted), "Error (%)"];
  fill(panel,
    buttons.size > 0 && [html("div", { class: "row spread" }, title, !model.from_logs && explore), plot.element, notes],
    table(titles, listed.map((run) => [
      [buttons.get(run) ?? run.name, run.suspect && html("span", { class: "badge bad" }, "suspect")],
      ...told.map(({ name }) => number(run.at[name], 4)),
      ...Object.keys(fitted).map((name) => number(run[name])),
      number(run.error, 2),
    ])),
    html("p", { class: "soft small" },
      model.from_logs ? "The error is that on stretches which training left out, in percent of the span."
        : "K, T, τ and n are each run’s own fit. The error is that of a model trained without the run, in percent of its span.",
      runs.length > listed.length && ` ${listed.length} of ${runs.length} runs are listed.`));
  return () => buttons.size && show(shown ?? buttons.keys().next().value);
}
