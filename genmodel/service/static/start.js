// The first screen: choosing files, the examples, and the stored models.

import * as api from "./api.js";
import { busy, button, byId, counted, fill, html, number } from "./dom.js";
import { watchFeeds } from "./feeds.js";
import { droppedFiles, formOf, picker } from "./files.js";
import { checkLogs, waitingDraft } from "./logs/screen.js";
import { forget } from "./memory.js";
import { gradeBadge } from "./model/verdict.js";

export async function showStart({ signal, reveal }) {
  reveal();
  const { models } = await api.get("models");
  const [{ jobs }, { plants, operated_plants: operated }] = await Promise.all([api.get("jobs"), api.choices()]);
  if (signal.aborted) return;
  watchFeeds(signal);
  byId("back-to-logs").hidden = !waitingDraft(jobs);
  fill(byId("examples"),
    html("option", { value: "" }, "Choose a plant…"),
    [["Heating runs", plants, false], ["A log of ordinary operation", operated, true]].map(([label, offered, log]) =>
      html("optgroup", { label }, offered.map((plant) => html("option", { value: `plant=${plant.name}&log=${log}` }, plant.label)))));
  const entries = [
    jobs.filter((job) => job.status !== "succeeded").map((job) => jobEntry(job, signal)),
    models.map((model) => modelEntry(model, signal)),
  ].flat();
  fill(byId("models"), entries.length ? entries : html("li", { class: "soft" }, "None yet. Models that you train are kept here."));
}

function entry({ name, created }, address, facts, erase, signal) {
  const when = new Date(created).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  const onclick = busy(async () => {
    await erase();
    await showStart({ signal, reveal() {} });
    byId("choose-model").focus();
  });
  return html("li", {},
    html("a", { href: address }, name),
    html("span", { class: "soft" }, facts, ` · ${when}`),
    button("Delete", onclick, { class: "quiet", "aria-label": `Delete ${name}` }));
}

const jobEntry = (job, signal) =>
  entry(job, `#job/${job.id}`, job.status === "failed" ? "training failed" : "in training", () => api.remove(`jobs/${job.id}`), signal);

function modelEntry(model, signal) {
  const facts = [gradeBadge(model.grade), ` ${counted(model.runs, "run")}${model.error === null ? "" : ` · error ${number(model.error, 2)} %`}`];
  return entry(model, `#model/${model.id}`, facts, async () => {
    const { twins } = await api.get(`twins?model=${model.id}`);
    const also = twins.length ? `, and its ${counted(twins.length, "live twin")} with their history` : "";
    if (confirm(`Delete the model “${model.name}”${also}? This cannot be undone.`)) {
      await api.remove(`models/${model.id}?with_twins=${twins.length > 0}`);
      forget(model.id);
    }
  }, signal);
}

async function take(found) {
  if (found.length === 1 && (await found[0][1].slice(0, 200).text()).includes('"genmodel-model"')) return openModel(found[0][1]);
  if (found.length) await checkLogs(found);
}

async function openModel(file) {
  const name = [...file.name.replace(/\.json$/i, "")].slice(0, 100).join("");
  location.hash = `model/${(await api.post(`models?name=${encodeURIComponent(name)}`, file)).id}`;
}

picker("choose-files", "files", take);
picker("choose-folder", "folder", take);
picker("choose-model", "model-file", ([[, file]]) => openModel(file));
byId("example").addEventListener("click", busy(async () => {
  const form = formOf([["example.zip", await api.getFile("example")]], { name: "Simulated reactor" });
  location.hash = `job/${(await api.post("jobs", form)).id}`;
}));
byId("example-files").addEventListener("click", busy(() => api.download("example")));
byId("other-examples").addEventListener("submit", busy(async () => {
  if (!byId("examples").value) throw new Error("Choose a plant first.");
  await checkLogs([["example.zip", new File([await api.getFile(`example?${byId("examples").value}`)], "example.zip")]]);
}));
// The whole window takes files, because a near miss would otherwise replace the page with the file.
addEventListener("dragover", (event) => {
  event.preventDefault();
  byId("drop").classList.add("over");
});
addEventListener("dragleave", () => byId("drop").classList.remove("over"));
addEventListener("drop", async (event) => {
  event.preventDefault();
  byId("drop").classList.remove("over");
  await take(await droppedFiles(event));
});
