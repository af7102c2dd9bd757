// A made-up reactor to watch a twin on: the model itself with a weaker heater, noise and the odd spike.

import * as api from "./api.js";
import { rounded } from "./dom.js";

const HEATER_STRENGTH = 0.94;
const STEPS_IN_A_RUN = 240;
const STEPS_AT_ONCE = 3;
const STEPS_BETWEEN_SPIKES = 70;
const RUNS_LONG = 6;

const noise = () => Math.sqrt(-2 * Math.log(1 - Math.random())) * Math.cos(2 * Math.PI * Math.random());

/** A function that posts the next few readings to the twin, at the conditions chosen now; false at the end. */
export function demonstration(twinId, { path, runs, conditions }) {
  const start = conditions.start();
  const step = rounded(conditions.usualDuration / STEPS_IN_A_RUN, 2);
  const span = Math.max(1, ...runs.map(({ sketch }) => (sketch ? Math.abs(sketch.measured.at(-1) - sketch.measured[0]) : 0)));
  const past = [];
  return async () => {
    const now = conditions.at();
    past.push(...Array(STEPS_AT_ONCE).fill(now));
    const time = past.map((_, k) => k * step);
    const at = Object.fromEntries(Object.keys(now).map((name) => [name, past.map((point) => point[name])]));
    const { temperature } = await api.post(`${path}/simulate`, { time, at, ...start, band: false });
    const readings = time.map((t, k) => {
      const rise = HEATER_STRENGTH * (temperature[k] - start.initial_temperature);
      const spike = k % STEPS_BETWEEN_SPIKES === STEPS_BETWEEN_SPIKES - 1 ? 0.15 : 0;
      return { time: t, measured: start.initial_temperature + rise + span * (0.005 * noise() + spike), at: now };
    });
    await api.post(`twins/${twinId}/observations`, readings.slice(-STEPS_AT_ONCE));
    return past.length < RUNS_LONG * STEPS_IN_A_RUN;
  };
}
