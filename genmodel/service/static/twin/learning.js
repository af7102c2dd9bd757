// Learning a new model from a twin's history, and moving the twin to it if the user wants.

import * as api from "../api.js";
import { busy, button, fill, html, number, numberField, required, table } from "../dom.js";
import { alike, note } from "../messages.js";
import { gradeBadge } from "../model/verdict.js";

/** `look(state)` shows the newest job that learnt from that twin. */
export function learningPanel() {
  const hours = numberField("", { placeholder: "auto" });
  const outcome = html("div", { class: "stack", id: "learning", role: "status" });
  let twin = null;
  let shown = null;

  const learn = busy(async () => {
    const last = required(hours, "“Use the last”", { empty: Infinity, positive: true });
    await api.post(`twins/${twin.id}/learn`, last === Infinity ? {} : { after: twin.time - 3600 * last });
    await look(twin);
  });
  const move = (job) => busy(async () => {
    await api.post(`twins/${job.twin}/model`, { model: job.model });
    location.hash = `#model/${job.model}/twin/${job.twin}`;
  });

  const element = html("details", { ontoggle: () => twin && look(twin) },
    html("summary", {}, "Learn from its history"),
    html("div", { class: "stack" },
      html("p", { class: "soft small" },
        "A new model is trained on the earlier readings, and compared with this one on the latest quarter. If the twin has been disagreeing, only the time since then is used. The twin keeps its model until you move it."),
      html("form", { class: "row", onsubmit: learn },
        html("label", { class: "inline" }, "Use the last (hours)", hours),
        html("button", {}, "Learn a new model")),
      outcome));

  async function look(state) {
    twin = state;
    if (!element.open) return;
    const { jobs } = await api.get(`jobs?twin=${state.id}`);
    const job = jobs.find(({ created }) => created >= state.created);
    // Left alone while nothing changes, so that its button keeps the focus.
    if (shown === JSON.stringify([job, state.model])) return;
    shown = JSON.stringify([job, state.model]);
    fill(outcome, job && describe(job, state, move));
  }

  return { element, look };
}

function describe(job, twin, move) {
  if (job.status === "failed") return note([job.error], "bad");
  if (job.status !== "succeeded") {
    return [html("p", {}, job.progress ? `${job.progress.stage}…` : "Waiting for its turn…"), html("progress", { "aria-label": "Learning" })];
  }
  if (!job.model) return null;
  const { summary, present, new: fresh, better } = job.comparison;
  const names = Object.keys(fresh.rms);
  const row = (label, score) => [label, ...names.map((name) => number(score.rms[name])), number(score.error, 2)];
  return [
    html("p", {}, summary),
    table(["Model", ...names.map((name) => `${names.length > 1 ? name : "Error"} (°C RMS)`), "% of the span"],
      [row("Present", present), row(["New ", gradeBadge(job.grade)], fresh)]),
    alike(job.warnings).map((group) => note(group)),
    twin.model === job.model
      ? html("p", {}, "The twin now runs on the new model.")
      : html("div", { class: "row" },
        button("Move the twin to the new model", move(job), { class: better && "primary" }),
        html("a", { href: `#model/${job.model}` }, "Look at the new model")),
  ];
}
