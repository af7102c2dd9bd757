// A simulation, a forecast or a plan as lines of a chart and as CSV, with one temperature or with several.

import { colourAt } from "../chart.js";
import { rounded, saveText } from "../dom.js";

export const curveOf = (run, output) => run.outputs?.[output] ?? run;

/** The chosen temperature with its band, then the others. Each keeps its colour, whichever is chosen. */
export function seriesOf({ outputs }, run, chosen, name, kind = "line") {
  const lines = outputs.map((output, k) => {
    const { temperature, lower, upper } = curveOf(run, output);
    const line = { name: outputs.length > 1 ? output : name, colour: colourAt(k), time: run.time, values: temperature };
    return output === chosen ? { ...line, kind, lower, upper } : { ...line, kind: "thin" };
  });
  return [...lines.splice(outputs.indexOf(chosen), 1), ...lines];
}

/** The seconds after which `values` first get to `level` from the side on which `start` lies; null if they never do. */
export function arrival(time, values, start, level) {
  const k = values.findIndex((value) => (level >= start ? value >= level : value <= level));
  if (k <= 0) return k ? null : time[0];
  return time[k - 1] + ((time[k] - time[k - 1]) * (level - values[k - 1])) / (values[k] - values[k - 1]);
}

export function saveCurve({ inputs, outputs }, run, at, name) {
  const header = (output, part) => (outputs.length > 1 ? `${output}${part === "temperature" ? "" : `_${part}`}` : part);
  const columns = [
    ["time", run.time],
    ...inputs.map((input) => [input, run.time.map((_, k) => at[input][k] ?? at[input])]),
    ...outputs.flatMap((output) => ["temperature", "lower", "upper"].map((part) => [header(output, part), curveOf(run, output)[part]])),
  ];
  const lines = [columns.map(([title]) => cellOf(title)), ...run.time.map((_, k) => columns.map(([, values]) => rounded(values[k], 7)))];
  saveText(lines.map((cells) => `${cells.join(",")}\n`).join(""), name);
}

// A name must not be taken for a formula by a spreadsheet, nor split into cells.
const cellOf = (text) => (/^[\p{L}\d_]+$/u.test(text) ? text : `"${text.replace(/^(?=['\s]*[=+\-@＝＋－＠])/, "'").replaceAll('"', '""')}"`);
