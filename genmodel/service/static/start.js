// The first screen: choosing files, the example, and the stored models.

import * as api from "./api.js";
import { busy, button, byId, fill, html, number } from "./dom.js";
import { watchFeeds } from "./feeds.js";

const MOST_FILES = 1000;
const MOST_BYTES = 128 * 2 ** 20;
const FILES_NAMED = 14;
const chosen = new Map();
let jobOfChosen = null;

export async function showStart({ signal, reveal }) {
  reveal();
  const [{ models }, { jobs }] = await Promise.all([api.get("models"), api.get("jobs")]);
  if (signal.aborted) return;
  watchFeeds(signal);
  // The files stay for another try after a failure, but must not mix with the next campaign.
  if (jobs.some((job) => job.id === jobOfChosen && job.status === "succeeded")) forgetChosen();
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
    html("span", { class: "soft" }, `${facts} · ${when}`),
    button("Delete", onclick, { class: "quiet", "aria-label": `Delete ${name}` }));
}

const jobEntry = (job, signal) =>
  entry(job, `#job/${job.id}`, job.status === "failed" ? "training failed" : "in training", () => api.remove(`jobs/${job.id}`), signal);

function modelEntry(model, signal) {
  const facts = `${model.runs} runs${model.error === null ? "" : ` · error ${number(model.error, 2)} %`}`;
  return entry(model, `#model/${model.id}`, facts, async () => {
    const { twins } = await api.get(`twins?model=${model.id}`);
    const also = twins.length ? `, and its ${twins.length} live twin(s) with their history` : "";
    if (confirm(`Delete the model “${model.name}”${also}? This cannot be undone.`)) {
      await api.remove(`models/${model.id}?with_twins=${twins.length > 0}`);
    }
  }, signal);
}

function choose(files) {
  for (const [path, file] of files) if (!file.name.startsWith(".")) chosen.set(path, file);
  const paths = [...chosen.keys()].sort();
  const table = byId("table").value;
  byId("chosen").hidden = !paths.length;
  byId("chosen-count").textContent = `${paths.length} ${paths.length === 1 ? "file" : "files"} chosen`;
  fill(byId("chosen-list"),
    paths.slice(0, FILES_NAMED).map((path) => html("li", {}, chosen.get(path).name)),
    paths.length > FILES_NAMED && html("li", {}, `and ${paths.length - FILES_NAMED} more`));
  fill(byId("table"),
    html("option", { value: "" }, "Find it for me"),
    paths.filter((path) => !/\.(zip|tar|tgz|gz)$/i.test(path)).map((path) => html("option", { value: path, selected: path === table }, path)));
}

function forgetChosen() {
  jobOfChosen = null;
  chosen.clear();
  byId("upload").reset();
  choose([]);
}

async function filesUnder(entry, found) {
  if (entry.isFile) found.push([entry.fullPath.slice(1), await new Promise((...settle) => entry.file(...settle))]);
  const reader = entry.isDirectory && !entry.name.startsWith(".") && entry.createReader();
  while (reader && found.length <= MOST_FILES) {
    const inner = await new Promise((...settle) => reader.readEntries(...settle));
    if (!inner.length) break;
    for (const child of inner) await filesUnder(child, found);
  }
}

async function dropped(event) {
  event.preventDefault();
  byId("drop").classList.remove("over");
  // The items are readable only until this handler first waits.
  const items = [...event.dataTransfer.items].filter((item) => item.kind === "file").map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
  const found = [];
  for (const [entry, file] of items) {
    if (entry) await filesUnder(entry, found);
    else found.push([file.name, file]);
  }
  if (!found.length) return;
  if (byId("start").hidden) {
    if (jobOfChosen) forgetChosen();
    location.hash = "";
  }
  await take(found);
}

async function take(found) {
  if (found.length === 1 && (await found[0][1].slice(0, 200).text()).includes('"genmodel-model"')) return openModel(found[0][1]);
  jobOfChosen = null;
  choose(found);
}

async function openModel(file) {
  const name = [...file.name.replace(/\.json$/i, "")].slice(0, 100).join("");
  location.hash = `model/${(await api.post(`models?name=${encodeURIComponent(name)}`, file)).id}`;
}

async function train(files, fields) {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) form.append(name, value);
  for (const [path, file] of files) form.append("files", file, path);
  const { id } = await api.post("jobs", form);
  location.hash = `job/${id}`;
  return id;
}

async function trainChosen() {
  if (chosen.size > MOST_FILES || [...chosen.values()].reduce((sum, file) => sum + file.size, 0) > MOST_BYTES) {
    throw new Error("The page takes up to 1,000 files and 128 MiB. Pack large logs into a zip archive, or use “genmodel train”.");
  }
  const given = [...document.querySelectorAll("[data-reading]")].filter((input) => input.value.trim());
  const reading = JSON.stringify(Object.fromEntries(given.map((input) => [input.dataset.reading, input.value.trim()])));
  const fields = Object.fromEntries(["name", "table", "map"].map((id) => [id, byId(id).value]));
  jobOfChosen = await train(chosen, given.length ? { ...fields, reading } : fields);
}

function picker(buttonId, inputId, use) {
  const input = byId(inputId);
  byId(buttonId).addEventListener("click", () => input.click());
  input.addEventListener("change", async () => {
    const files = [...input.files].map((file) => [file.webkitRelativePath || file.name, file]);
    input.value = "";
    if (files.length) await use(files);
  });
}

picker("choose-files", "files", take);
picker("choose-folder", "folder", take);
picker("choose-model", "model-file", ([[, file]]) => openModel(file));
byId("upload").addEventListener("submit", busy(trainChosen));
byId("clear-files").addEventListener("click", () => {
  forgetChosen();
  byId("choose-files").focus();
});
byId("example").addEventListener("click", busy(async () => {
  await train([["example.zip", await api.getFile("example")]], { name: "Simulated reactor" });
}));
byId("example-files").addEventListener("click", busy(() => api.download("example")));
// The whole window takes files, because a near miss would otherwise replace the page with the file.
addEventListener("dragover", (event) => {
  event.preventDefault();
  byId("drop").classList.add("over");
});
addEventListener("dragleave", () => byId("drop").classList.remove("over"));
addEventListener("drop", dropped);
