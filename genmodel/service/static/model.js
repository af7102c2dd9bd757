// The screen of one model: its verdict, its downloads, and tabs that share one set of conditions.

import * as api from "./api.js";
import { conditionsPanel } from "./conditions.js";
import { curveView } from "./curve.js";
import { busy, byId, fill, html } from "./dom.js";
import { rulesView } from "./rules.js";
import { runsView } from "./runs.js";
import { scheduleView } from "./schedule.js";
import { twinView } from "./twin.js";

// Each view fills its panel, and returns what to do when it shows or the conditions change.
const VIEWS = { curve: curveView, schedule: scheduleView, twin: twinView, rules: rulesView, runs: runsView };
const TABS = Object.keys(VIEWS);

export async function showModel({ id, tab, item, signal, reveal }) {
  const path = `models/${id}`;
  const [model, { runs }, { jobs }] = await Promise.all([api.get(path), api.get(`${path}/runs`), api.get("jobs")]);
  if (signal.aborted) return;
  showVerdict(model, jobs.find((job) => job.model === id));
  for (const control of document.querySelectorAll("[data-download]")) {
    control.onclick = busy(() => api.download(`${path}/${control.dataset.download}`));
  }

  const updates = {};
  let current = null;
  const conditions = conditionsPanel(byId("conditions"), model, runs, () => updates[current]());
  const context = { model, runs, path, conditions, signal, open, item };

  function open(name) {
    current = name;
    for (const other of TABS) {
      byId(other).hidden = other !== name;
      byId(`tab-${other}`).setAttribute("aria-selected", other === name);
      byId(`tab-${other}`).tabIndex = other === name ? 0 : -1;
    }
    byId("model").dataset.tab = name;
    history.replaceState(null, "", `#model/${id}/${name}`);
    updates[name] ??= VIEWS[name](byId(name), context);
    updates[name]();
  }

  for (const name of TABS) byId(`tab-${name}`).onclick = () => open(name);
  byId("tabs").onkeydown = (event) => {
    const at = TABS.indexOf(current);
    const next = { ArrowLeft: at - 1, ArrowRight: (at + 1) % TABS.length, Home: 0, End: -1 }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    open(TABS.at(next));
    byId(`tab-${current}`).focus();
  };
  reveal(model.name);
  open(TABS.includes(tab) ? tab : TABS[0]);
}

function showVerdict(model, job) {
  const { headline, paragraphs } = model.verdict;
  const warnings = [...job?.warnings ?? [], ...model.warnings];
  const doubts = warnings.length;
  byId("model-name").textContent = model.name;
  byId("headline").textContent = headline;
  byId("verdict-more").textContent = `Full verdict${doubts ? `, ${doubts} ${doubts === 1 ? "warning" : "warnings"}` : ""}`;
  // A verdict that calls for action is not left folded away.
  byId("verdict").open = model.error === null || doubts > 0;
  const term = (label, content) => [html("dt", {}, label), html("dd", {}, content)];
  fill(byId("paragraphs"),
    paragraphs.map(({ label, text }) => term(label, text)),
    doubts > 0 && term("Warnings", warnings.map((text) => html("p", { class: "note doubt" }, text))),
    job?.campaign && term("What was read", html("pre", {}, job.campaign)));
}
