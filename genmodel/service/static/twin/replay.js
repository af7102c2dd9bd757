// Playing a log into a new twin, faster than life. The service reads the file.

import * as api from "../api.js";

// About half a minute, at the pace at which a twin is watched.
const BATCHES = 100;
const MOST_ROWS_A_REQUEST = 10_000;

/** Create the twin as the log begins, with the sliders' values for what the log lacks. */
export async function replay(file, twinId, { model, path, conditions }) {
  const log = await api.post(`${path}/observations?name=${encodeURIComponent(file.name.slice(-200))}`, file);
  const at = { ...conditions.at(), ...log.start.at };
  await api.post("twins", { ...conditions.start(), ...log.start, id: twinId, model: model.id, at });
  const rows = log.observations;
  let sent = 0;
  /** Post the next rows; false at the end. */
  async function play(count = Math.ceil(rows.length / BATCHES)) {
    const batch = rows.slice(sent, sent + Math.min(count, MOST_ROWS_A_REQUEST));
    const reached = sent + batch.length;
    if (batch.length) await api.post(`twins/${twinId}/observations`, batch);
    sent = Math.max(sent, reached);
    return sent < rows.length;
  }
  play.finish = async () => {
    while (await play(Infinity));
  };
  play.progress = () => `Replaying ${file.name}: ${sent} of ${rows.length} rows.`;
  const lacking = log.lacking.length ? [`${file.name} does not give ${log.lacking.join(", ")}, so the sliders’ values were taken.`] : [];
  return { play, warnings: [...log.warnings, ...lacking] };
}
