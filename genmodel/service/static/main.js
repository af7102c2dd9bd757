// Which screen shows follows the address after "#", so reloading and the back button work.

import { byId } from "./dom.js";
import { showJob } from "./job.js";
import { showLogs } from "./logs/screen.js";
import { inPageWords } from "./messages.js";
import { showModel } from "./model/screen.js";
import { showStart } from "./start.js";

const SCREENS = { start: showStart, logs: showLogs, job: showJob, model: showModel };
let leaving = new AbortController();

function showProblem(error) {
  byId("problem").hidden = false;
  byId("problem-text").textContent = inPageWords(error?.message ?? String(error));
}

async function route(event) {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  const [, name = "start", id, tab, item] = location.hash.match(/^#(logs$|(?:job|model)(?=\/))(?:\/(\w+)(?:\/(\w+)(?:\/([\w.-]+))?)?)?$/) ?? [];
  byId("problem").hidden = true;
  const reveal = (title) => {
    for (const screen of Object.keys(SCREENS)) byId(screen).hidden = screen !== name;
    document.title = title ? `${title} · genmodel` : "genmodel";
    if (event) byId(name).querySelector("h1").focus();
  };
  try {
    await SCREENS[name]({ id, tab, item, signal, reveal });
  } catch (error) {
    if (signal.aborted) return;
    if (error.code !== "not_found") throw error;
    history.replaceState(null, "", "#");
    await route(event);
    showProblem(`That ${name} is no longer here. It may have been deleted.`);
  }
}

// Every handler simply throws, and the reason ends up here.
addEventListener("unhandledrejection", (event) => {
  event.preventDefault();
  showProblem(event.reason);
});
byId("problem-close").addEventListener("click", () => (byId("problem").hidden = true));
// A message about what was tried before must not seem to be about the next thing.
addEventListener("submit", () => (byId("problem").hidden = true), { capture: true });
addEventListener("hashchange", route);
route();
