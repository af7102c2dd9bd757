// A twin's state as tiles and as a chart, and the form that gives it a reading.

import { colourAt } from "../chart.js";
import { busy, degrees, duration, html, number, numberField, required, tile } from "../dom.js";
import { curveOf } from "../model/series.js";

export function curves(observations, forecast, state, { model, conditions, output }) {
  const name = output();
  const time = observations.map((observation) => observation.time - observations.at(-1).time);
  const column = (field, signal = name) => observations.map((observation) => observation[field][signal]);
  const colourOf = (signal) => colourAt(model.outputs.indexOf(signal));
  const { temperature, lower, upper } = curveOf(forecast, name);
  const isAlone = model.outputs.length < 2;
  return {
    series: [
      { name: isAlone ? "Estimate" : `Estimate of ${name}`, kind: "line", colour: colourOf(name), time, values: column("temperatures") },
      { name: "Forecast", kind: "dashed", colour: colourOf(name), time: forecast.time, values: temperature, lower, upper },
      { name: "Readings", kind: "dots", colour: isAlone ? "orange" : "ink", time, values: column("readings") },
      { name: "Model without readings", kind: "line", colour: "grey", time, values: column("model_temperatures") },
      ...model.outputs.filter((other) => other !== name).map((other) => ({ name: other, kind: "thin", colour: colourOf(other), time, values: column("temperatures", other) })),
    ],
    inputs: model.inputs.map((input) => ({
      name: conditions.titleOf(input),
      time: [...time, ...forecast.time],
      values: [...column("inputs", input), ...forecast.time.map(() => state.at[input])],
    })),
    trained: model.temperature_range[name],
    timeLabel: "Time from the newest reading",
  };
}

export function stateTiles(state, observations, target, arrival) {
  const when = (seconds) => (seconds === null ? "never" : duration(seconds));
  const agreement = !state.observations ? "No readings" : state.disagrees || state.fault ? "Disagree" : "Agree";
  const names = Object.keys(state.temperatures);
  const unread = (name) => (observations.length && names.length > 1 && !(name in observations.at(-1).readings) ? "not read; " : "");
  return [
    names.map((name) => tile(`${names.length > 1 ? name : "Temperature"} now`, degrees(state.temperatures[name]), "°C",
      `${unread(name)}standard deviation ${number(state.standard_deviations[name], 2)} °C`)),
    tile("Readings and model", agreement, "", `${state.observations} taken${state.spike ? "; the last was a spike" : ""}`),
    arrival && tile(`Reaches ${number(target, 5)} °C`, arrival.expected === null ? "Never" : `in ${when(arrival.expected)}`, "",
      arrival.earliest === null ? "at these conditions" : `90 %: ${when(arrival.earliest)} to ${when(arrival.latest)}`),
  ];
}

export function readingForm({ model, conditions }, send) {
  const time = numberField("0");
  const readings = model.outputs.map((name) => [name, `${model.outputs.length > 1 ? name : "Measured"} (°C)`, numberField("")]);
  const levels = model.inputs.map((name) => [name, conditions.titleOf(name), numberField("", { placeholder: "as before" })]);
  const given = (fields) => Object.fromEntries(fields.filter(([, , field]) => field.value.trim()).map(([name, title, field]) => [name, required(field, `“${title}”`)]));
  const onsubmit = busy(async () => {
    await send({ time: required(time, "“Time”"), measured: given(readings), at: given(levels) });
    time.select();
  });
  return html("form", { class: "row ends", onsubmit },
    html("label", {}, "Time (s)", time),
    [...readings, ...levels].map(([, title, field]) => html("label", {}, title, field)),
    html("button", {}, "Add the reading"));
}

/** An observation as a logger would post it now. */
export function exampleReading({ inputs, outputs }, state) {
  const near = (name) => Number(state.temperatures[name].toFixed(1));
  const signals = inputs.length + outputs.length > 2
    ? { measured: Object.fromEntries(outputs.map((name) => [name, near(name)])), at: Object.fromEntries(inputs.map((name) => [name, state.at[name]])) }
    : { measured: near(outputs[0]), power: state.at[inputs[0]] };
  return JSON.stringify({ time: (state.time ?? 0) + 2, ...signals });
}
