// Watching a twin: its readings, its estimate and its forecast. Readings come from a feed, a logger, a form, a log or a demonstration.

import * as api from "../api.js";
import { chart } from "../chart.js";
import { busy, button, evenly, fill, html, latest, number, numberField, pause, required, select } from "../dom.js";
import { feedLines } from "../feeds.js";
import { showNotes } from "../messages.js";
import { FAULTS, demonstration } from "./demonstration.js";
import { learningPanel } from "./learning.js";
import { curves, exampleReading, readingForm, stateTiles } from "./picture.js";
import { replay } from "./replay.js";

const MILLISECONDS_BETWEEN_LOOKS = { playing: 300, otherwise: 1000 };
const READINGS_SHOWN = 1000;
const FORECAST_SAMPLES = 81;

export function twinView(panel, context) {
  const { model, conditions, output, fresh, signal } = context;
  const plot = chart("The twin’s estimate");
  const tiles = html("div", { class: "tiles", id: "twin-state" });
  const notes = html("div", { role: "status" });
  const alarm = html("div", { role: "alert", id: "twin-fault" });
  const fault = select(FAULTS);
  const breaking = html("label", { class: "inline" }, "Simulate a fault", fault);
  const source = html("p", { class: "soft small" });
  const command = html("pre", {});
  const picker = html("select", { "aria-label": "Twin", onchange: () => update() });
  const goal = numberField("", { oninput: () => update() });
  const feedStates = html("div", { class: "stack", id: "twin-feeds" });
  const learning = learningPanel();
  // By twin: the function that posts the next readings of a demonstration or a log, and the warnings about that log.
  const players = new Map();
  const logWarnings = new Map();
  let paused = false;
  // The twin to show once the list holds it.
  let wanted = null;
  let listRequests = 0;

  const update = latest(async () => {
    const id = picker.value;
    watching.hidden = picker.hidden = !id;
    introduction.hidden = Boolean(id);
    hold.hidden = !players.has(id);
    skip.hidden = !players.get(id)?.finish;
    breaking.hidden = hold.hidden || !skip.hidden;
    try {
      if (id) await show(id);
      panel.classList.remove("stale");
    } catch (error) {
      if (error.code === "not_found") return list();
      showNotes(notes, [error.message], "bad");
      panel.classList.add("stale");
    }
  });

  async function show(id) {
    const twin = `twins/${id}`;
    const target = required(goal, "“When will it reach”", { empty: null });
    const [state, { observations }, forecast, arrival, { feeds }] = await Promise.all([
      api.get(twin),
      api.get(`${twin}/history?limit=${READINGS_SHOWN}`),
      api.post(`${twin}/forecast`, { time_from_now: evenly(0, conditions.usualDuration / 2, FORECAST_SAMPLES) }),
      target !== null && api.post(`${twin}/time-to`, { temperature: target, output: output() }),
      api.get(`feeds?twin=${id}`),
    ]);
    if (signal.aborted) return;
    plot.draw({ ...curves(observations, forecast, state, context), level: target });
    fill(tiles, stateTiles(state, observations, target, arrival));
    fill(feedStates, feedLines(feeds));
    showNotes(alarm, state.fault ? [`Likely fault: ${state.fault.kind}. ${state.fault.message}`] : [], "bad");
    showNotes(notes, fresh([...state.warnings, ...logWarnings.get(id) ?? []]).filter((text) => text !== state.fault?.message));
    const held = Object.entries(state.at).map(([name, value]) => `${name} ${number(value, 4)}`).join(", ");
    source.textContent = `The forecast holds ${held}. ${id.startsWith("simulated-") ? "These readings are simulated, faster than life." : ""}`
      + (players.get(id)?.progress?.() ?? (players.has(id) ? " Move a slider to change the conditions." : " The sliders apply to the next twin that you start."));
    const example = `POST ${new URL(`v1/${twin}/observations`, location.href)}\nContent-Type: application/json\n\n`
      + exampleReading(model, state);
    if (command.dataset.twin !== id) [command.textContent, command.dataset.twin] = [example, id];
    await learning.look(state);
  }

  async function list(choice) {
    wanted = choice ?? wanted;
    const request = ++listRequests;
    const { twins } = await api.get(`twins?model=${model.id}`);
    // Answers may overtake each other, and an older one would undo the choice of a new twin.
    if (signal.aborted || request !== listRequests) return;
    const chosen = wanted ?? picker.value;
    wanted = null;
    if (twins.map(({ id }) => id).join() !== [...picker.options].map(({ value }) => value).join()) {
      fill(picker, twins.map(({ id }) => html("option", { value: id, selected: id === chosen }, id)));
    }
    update();
  }

  const create = (kind) => busy(async () => {
    const id = `${kind}-${Date.now().toString(36)}`;
    await api.post("twins", { id, model: model.id, at: conditions.at(), ...conditions.start() });
    if (kind === "simulated") players.set(id, demonstration(id, context, () => fault.value));
    fault.value = "";
    setPaused(false);
    await list(id);
  });

  async function replayChosenLog() {
    const [file] = logFile.files;
    if (!file) return;
    const id = `replay-${Date.now().toString(36)}`;
    chooseLog.setAttribute("aria-busy", "true");
    try {
      const { play, warnings } = await replay(file, id, context);
      players.set(id, play);
      logWarnings.set(id, warnings);
    } finally {
      chooseLog.removeAttribute("aria-busy");
      logFile.value = "";
    }
    setPaused(false);
    await list(id);
  }

  function setPaused(value) {
    paused = value;
    hold.textContent = paused ? "Go on" : "Pause";
  }

  async function erase() {
    const id = picker.value;
    if (!/^(simulated|replay)-/.test(id) && !confirm(`Delete the twin “${id}” and its history? This cannot be undone.`)) return;
    players.delete(id);
    await api.remove(`twins/${id}`);
    await list();
    demonstrate.focus();
  }

  async function keepWatching() {
    while (!signal.aborted) {
      const id = picker.value;
      const play = !paused && players.get(id);
      await pause(MILLISECONDS_BETWEEN_LOOKS[play ? "playing" : "otherwise"]);
      if (panel.hidden || document.hidden || signal.aborted) continue;
      try {
        if (play && players.has(id) && !(await play())) players.delete(id);
        await (play ? update() : list());
      } catch (error) {
        showNotes(notes, [error.message], "bad");
        panel.classList.add("stale");
      }
    }
  }

  const hold = button("Pause", () => setPaused(!paused));
  const skip = button("Skip to the end", busy(async () => {
    const id = picker.value;
    await players.get(id)?.finish();
    players.delete(id);
    await update();
  }));
  const logFile = html("input", { type: "file", id: "log-file", hidden: true, onchange: replayChosenLog });
  const chooseLog = button("Replay a log", () => logFile.click());
  const demonstrate = button("Start a demonstration", create("simulated"), { class: "primary" });
  const introduction = html("p", {},
    "A twin runs beside the real object. It corrects itself with each reading, ignores spikes, and forecasts what comes next. ",
    "Watch one on simulated readings, replay a log into one, or start one at the chosen conditions and give it your own.");
  const watching = html("div", { class: "stack", hidden: true }, feedStates, alarm, tiles, plot.element, notes, source,
    html("div", { class: "row spread" },
      html("label", { class: "inline" }, "When will it reach (°C)", goal),
      html("div", { class: "row" }, breaking, hold, skip, button("Delete this twin", busy(erase)))),
    html("details", {},
      html("summary", {}, "Give it readings"),
      html("div", { class: "stack" },
        readingForm(context, (reading) => api.post(`twins/${picker.value}/observations`, reading).then(update)),
        html("p", { class: "soft small" }, "A logger can send them by itself, one at a time or as a list:"),
        command)),
    learning.element);
  fill(panel, introduction, html("div", { class: "row" }, picker, demonstrate, chooseLog, logFile, button("Start a twin for my readings", create("twin"))), watching);
  picker.hidden = true;
  list(context.item);
  keepWatching();
  return update;
}
