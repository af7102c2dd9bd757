// The screen of one model: its verdict, its downloads, and tabs that share one set of conditions.

import * as api from "../api.js";
import { busy, byId, fill, select } from "../dom.js";
import { memoryOf } from "../memory.js";
import { twinView } from "../twin/view.js";
import { conditionsPanel } from "./conditions.js";
import { curveView } from "./curve.js";
import { planView } from "./plan.js";
import { rulesView } from "./rules.js";
import { runsView } from "./runs.js";
import { scheduleView } from "./schedule.js";
import { showVerdict } from "./verdict.js";

// Each view fills its panel, and returns what to do when it shows or the conditions change.
const VIEWS = { curve: curveView, schedule: scheduleView, plan: planView, twin: twinView, rules: rulesView, runs: runsView };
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
  const changed = () => updates[current]();
  const memory = memoryOf(id);
  const conditions = conditionsPanel(byId("conditions"), { model, runs, memory }, changed);
  const output = memory.keep("output", select(model.outputs.map((name) => [name]), null, { onchange: changed }));
  fill(byId("output"), "Temperature", output).hidden = model.outputs.length < 2;
  const context = {
    model, runs, path, conditions, memory, signal, open, item,
    output: () => output.value,
    // What the verdict says at the top of the screen is not said again below each chart.
    fresh: (warnings) => warnings.filter((text) => text !== model.caveat),
  };

  function open(name) {
    current = name;
    for (const other of TABS) {
      byId(other).hidden = other !== name;
      byId(`tab-${other}`).setAttribute("aria-selected", other === name);
      byId(`tab-${other}`).tabIndex = other === name ? 0 : -1;
    }
    byId("model").dataset.tab = name;
    byId("tabs").scrollLeft = byId(`tab-${name}`).offsetLeft - byId("tabs").clientWidth / 3;
    history.replaceState(null, "", `#model/${id}/${name}`);
    conditions.hide([]);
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
