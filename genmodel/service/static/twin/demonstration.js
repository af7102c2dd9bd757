// A made-up object to watch a twin on: the model itself with a weaker heater, noise, the odd spike, and a fault on request.

import * as api from "../api.js";
import { extent } from "../chart.js";
import { rounded } from "../dom.js";
import { curveOf } from "../model/series.js";

const HEATER_STRENGTH = 0.94;
const STEPS_IN_A_RUN = 240;
const STEPS_AT_ONCE = 3;
const STEPS_BETWEEN_SPIKES = 70;
const RUNS_LONG = 6;
export const FAULTS = [["", "None"], ["heater", "The heater is dead"], ["sensor", "The sensor is frozen"]];

const noise = () => Math.sqrt(-2 * Math.log(1 - Math.random())) * Math.cos(2 * Math.PI * Math.random());

/** A function that posts the next few readings to the twin, at the conditions and the `fault()` chosen now; false at the end. */
export function demonstration(twinId, { model, path, runs, conditions }, fault) {
  const start = conditions.start();
  const step = rounded(conditions.usualDuration / STEPS_IN_A_RUN, 2);
  const [low, high] = model.temperature_range[model.outputs[0]] ?? extent(runs.flatMap(({ sketch }) => sketch?.measured ?? []));
  const past = [];
  let last = null;
  return async () => {
    const [now, broken] = [conditions.at(), fault()];
    past.push(...Array(STEPS_AT_ONCE).fill(broken === "heater" ? { ...now, [model.inputs[0]]: 0 } : now));
    const time = past.map((_, k) => k * step);
    const at = Object.fromEntries(Object.keys(now).map((name) => [name, past.map((point) => point[name])]));
    const run = await api.post(`${path}/simulate`, { time, at, ...start, band: false });
    const reading = (name, k) => {
      if (broken === "sensor" && last && name === model.outputs[0]) return last[name];
      const first = start.initial_temperature[name];
      const spike = name === model.outputs[0] && k % STEPS_BETWEEN_SPIKES === STEPS_BETWEEN_SPIKES - 1 ? 0.15 : 0;
      return first + HEATER_STRENGTH * (curveOf(run, name).temperature[k] - first) + (high - low) * (0.004 * noise() + spike);
    };
    const rows = [...time.keys()].slice(-STEPS_AT_ONCE).map((k) =>
      ({ time: time[k], measured: Object.fromEntries(model.outputs.map((name) => [name, reading(name, k)])), at: now }));
    last = rows.at(-1).measured;
    await api.post(`twins/${twinId}/observations`, rows);
    return past.length < RUNS_LONG * STEPS_IN_A_RUN;
  };
}
