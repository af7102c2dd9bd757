// One log as a small chart, with what was understood of it and the two ends of its cut.

import { chart, colourAt } from "../chart.js";
import { button, checkbox, clamped, counted, duration, fill, html, numberField, snapped, stepOf, typed, withUnit } from "../dom.js";
import { inPageWords, labelOf } from "../messages.js";
import { sparkline } from "./columns.js";
import { CUT } from "./draft.js";

const MOST_STRIPS = 4;
// The columns that are sketched while it is open which is the temperature.
const MOST_CANDIDATES = 6;

/** The card keeps its controls between readings, so that a drag or the focus outlasts them. */
export function logCard(draft, log) {
  const plot = chart(`The log ${log.name}`, { small: true, placed });
  const ends = () => [log.trace.time[0], log.trace.time.at(-1)];
  const step = () => stepOf((ends()[1] - ends()[0]) / 4);
  // A cut that is given as a clock time or with a unit is placed by the reader alone.
  const cut = () => CUT.map((option, side) => (Number.isFinite(Number(log.options[option])) ? clamped(Number(log.options[option]), ...ends()) : ends()[side]));

  function move(side, time) {
    const limits = side ? [cut()[0] + step(), ends()[1]] : [ends()[0], cut()[1] - step()];
    const isAtItsEnd = Math.abs(clamped(time, ...limits) - ends()[side]) < step() / 2;
    draft.set([log], CUT[side], isAtItsEnd ? "" : snapped(clamped(time, ...limits), step()));
    draw();
  }

  const grips = CUT.map((option, side) => plot.handle({ class: "grip", "aria-label": `${side ? "End" : "Start"} of ${log.name}` }, {
    drag: (time) => move(side, time),
    nudge: (right, up) => move(side, cut()[side] + (right + up) * step()),
    release: () => draft.reread([log]),
  }));
  const fields = CUT.map((option, side) => numberField("", {
    "aria-label": `${labelOf(option)} of ${log.name}`,
    placeholder: side ? "end" : "start",
    onchange({ target }) {
      draft.set([log], option, Number.isNaN(typed(target)) ? target.value.trim() : typed(target));
      draft.reread([log]);
    },
  }));

  function placed({ x, top, bottom }) {
    if (!log.trace) return;
    cut().forEach((time, side) => {
      Object.assign(grips[side].style, { left: `${x(time)}px`, top: `${top}px`, height: `${bottom - top}px` });
      for (const [name, value] of Object.entries({ now: time, min: ends()[0], max: ends()[1] })) grips[side].setAttribute(`aria-value${name}`, value);
    });
  }

  function draw() {
    fields.forEach((field, side) => field === document.activeElement || (field.value = log.options[CUT[side]] ?? ""));
    if (!log.trace) return;
    const stretches = [[ends()[0], cut()[0]], [cut()[1], ends()[1]]].map(([begin, end]) => ({ begin, end, kind: "cut" }));
    plot.draw({ ...curvesOf(log, draft.signals()), stretches });
  }

  const use = checkbox(true, {
    "aria-label": `Use ${log.name}`,
    onchange() {
      log.used = use.checked;
      draft.touched = true;
      draft.changed();
    },
  });
  const apart = button("Pick its own columns", () => {
    log.apart = true;
    draft.changed();
    [...document.querySelectorAll("[data-key]")].find(({ dataset }) => dataset.key === `${log.name} time`)?.focus();
  }, { class: "quiet small", "aria-label": `Pick the columns of ${log.name} alone` });
  const [state, facts] = [html("span"), html("p", { class: "soft small" })];
  const blank = html("ul", { class: "blank soft small" });
  const remarks = html("div", { class: "soft small" });
  const noted = html("details", {}, html("summary", { class: "small" }, "Notes on the reading"), remarks);
  const cutting = html("div", { class: "row spread" }, fields.map((field, side) => html("label", { class: "inline small" }, `${labelOf(CUT[side])} (s)`, field)));
  const title = html("strong", {});
  const element = html("article", { class: "log" },
    html("div", { class: "row spread" }, html("label", { class: "tick" }, draft.editable && use, title), state),
    plot.element, blank, draft.editable && cutting, facts, noted, draft.editable && apart);
  fill(plot.overlay, draft.editable && grips);

  return {
    element,
    update(isAlone) {
      title.textContent = log.name.replace(draft.folder(), "");
      element.classList.toggle("unused", !log.used);
      element.setAttribute("aria-busy", Boolean(log.pending));
      plot.element.hidden = cutting.hidden = !log.trace;
      blank.hidden = Boolean(log.trace);
      const candidates = log.trace ? [] : log.columns.filter(({ kind }) => kind !== "time").slice(0, MOST_CANDIDATES);
      fill(blank, candidates.map(({ name, trace }) => html("li", {}, sparkline(trace), name)));
      apart.hidden = isAlone;
      const [words, kind] = !log.used ? ["Left out", "plain"] : log.pending ? ["Reading…", "plain"]
        : !log.understood ? ["Needs an answer", "bad"] : log.questions.length ? ["Check it", "doubt"] : [];
      fill(state, words && html("span", { class: `badge ${kind}` }, words));
      facts.textContent = factsOf(log, draft.roles);
      noted.hidden = !log.understood?.notes.length;
      fill(remarks, log.understood?.notes.map((text) => html("p", {}, inPageWords(text))));
      draw();
    },
  };
}

function factsOf({ understood, format }, roles) {
  if (!understood) return format;
  const { columns, units, samples, seconds } = understood;
  const read = ["temperature", "power"].filter((role) => columns[role] && !roles).map((role) => `${role} “${columns[role]}”${units[role] ? ` in ${units[role]}` : ""}`);
  return [`${counted(samples, "sample")} over ${duration(seconds)}`, ...read].join("; ");
}

function curvesOf({ trace, signals, understood }, named) {
  if (!signals || !named) {
    return {
      series: [{ kind: "thin", colour: "model", time: trace.time, values: trace.temperature }],
      inputs: trace.power ? [{ name: withUnit("power", understood?.units.power), time: trace.time, values: trace.power }] : [],
    };
  }
  const time = signals.time.map((t) => t - signals.time[0] + trace.time[0]);
  const logged = (names) => Object.keys(names).filter((name) => name in signals).map((name) => ({ name, time, values: signals[name] }));
  return {
    series: [...logged(named.outputs).map((curve, k) => ({ ...curve, kind: "thin", colour: colourAt(k) })), { kind: "thin", time, values: [] }],
    inputs: logged(named.inputs).slice(0, MOST_STRIPS),
  };
}
