// Watching a model being trained.

import * as api from "./api.js";
import { byId, pause } from "./dom.js";
import { isJobOfDraft } from "./logs/screen.js";
import { inPageWords } from "./messages.js";

const MILLISECONDS_BETWEEN_LOOKS = 400;

export async function showJob({ id, signal, reveal }) {
  let job = await api.get(`jobs/${id}`);
  if (signal.aborted) return;
  byId("job-name").textContent = job.name;
  byId("job-leave").onclick = async () => {
    await api.remove(`jobs/${id}`);
    location.hash = isJobOfDraft(id) ? "logs" : "";
  };
  show(job);
  reveal(job.name);
  while (job.status === "queued" || job.status === "running") {
    await pause(MILLISECONDS_BETWEEN_LOOKS);
    try {
      job = await api.get(`jobs/${id}`);
      if (signal.aborted) return;
      show(job);
    } catch (error) {
      if (error.code || signal.aborted) throw error;
      say("job-stage", `${error.message} Training goes on when it is back.`);
    }
  }
  if (job.status === "succeeded") location.replace(job.model ? `#model/${job.model}` : "#");
}

function say(id, text) {
  byId(id).hidden = !text;
  const words = inPageWords(text ?? "");
  if (byId(id).textContent !== words) byId(id).textContent = words;
}

function show({ status, progress, campaign, error }) {
  const counted = progress?.total > 1;
  const running = progress ? `${progress.stage}${counted ? `: ${progress.done} of ${progress.total}` : "…"}` : "Starting…";
  say("job-stage", { queued: "Waiting for its turn…", running, succeeded: "Done.", failed: "No model could be trained." }[status]);
  say("job-error", error);
  say("job-campaign", campaign);
  say("job-leave", status === "failed" ? "Go back" : "Stop training");
  byId("job-progress").hidden = status === "failed";
  if (counted) byId("job-progress").value = progress.done / progress.total;
  else byId("job-progress").removeAttribute("value");
}
