// For logs that are alike: their questions, each asked once, and the lists from which columns, units and roles are picked.

import { extent } from "../chart.js";
import { button, counted, html, number, select, svg } from "../dom.js";
import { gist, groupedBy, inPageWords, labelOf } from "../messages.js";
import { ANY_INPUT, MAIN_HEATER, OUTPUT } from "./draft.js";

const LISTS = {
  temperature_unit: [["C", "°C"], ["F", "°F"], ["K"], ["0.1 C", "Tenths of °C"], ["0.01 C", "Hundredths of °C"], ["0.001 C", "Thousandths of °C"]],
  time_unit: [["s"], ["ms"], ["us", "µs"], ["ns"], ["min"], ["h"], ["d", "days"]],
  day_first: [["true", "Day before month"], ["false", "Month before day"]],
  decimal: [["point", "Point"], ["comma", "Comma"]],
  skip_bad_rows: [["true", "Yes"]],
};
// The options that are typed, unless a question lists their values, each with an example.
const TYPED = {
  sheet: "Its name or number",
  channel: "The sensor’s name",
  interval: "Seconds between rows",
  time_format: "mm:ss or %d.%m.%y %H:%M",
  encoding: "Such as cp1251",
  delimiter: "Such as ; or tab",
  header_row: "0 for none",
  first_row: "Counted from 1",
  last_row: "Counted from 1",
  missing: "A code such as -999",
};
const COLUMNS = ["time", "temperature", "power"];
const USUAL = ["time", "time_unit", "temperature", "temperature_unit", "power"];
const MOST_NAMED = 3;
// A list that was picked from would vanish with its question, so it is remembered here.
const offered = new WeakMap();
const unfolded = new Set();

/** The names of a few logs, without their folders. */
export function named(logs) {
  const names = logs.slice(0, MOST_NAMED).map(({ name }) => name.split("/").at(-1)).join(", ");
  return logs.length > MOST_NAMED ? `${names} and ${logs.length - MOST_NAMED} more` : names;
}

/** `logs` may be empty, where a table that cannot be edited holds the runs itself. */
export function readingPanel(draft, logs, { roles, isOnly }) {
  const lead = logs.find((log) => log.understood) ?? logs.find((log) => log.columns.length) ?? logs[0] ?? { name: "", columns: [] };
  const options = draft.optionsOf(lead);
  // With signals not yet named, the reader's questions are about a single power and temperature.
  const isAsked = ({ options: [first] }) => !draft.roles || draft.signals() || !["temperature", "power"].includes(first);
  const asked = logs.filter((log) => log.used).flatMap((log) => log.questions.filter(isAsked).map((question) => ({ ...question, log })));
  const lists = Object.assign(offered.get(lead) ?? {}, ...asked.map(({ choices }) => choices));
  offered.set(lead, lists);
  const key = (part) => `${logs[0]?.name} ${part}`;

  function control(option) {
    const value = String(options[option] ?? "");
    const found = COLUMNS.includes(option) ? lead.understood?.columns[option] : lead.understood?.units[option.replace("_unit", "")];
    const choices = choicesFor(option, lead, lists);
    const isOpen = asked.some((question) => question.blocking && question.options[0] === option);
    const attributes = {
      "data-key": key(option),
      "aria-invalid": String(isOpen),
      onchange({ target }) {
        draft.set(logs, option, target.value.trim());
        draft.reread(logs);
      },
    };
    if (!choices) return html("label", {}, labelOf(option), html("input", { value, placeholder: TYPED[option] ?? "A column’s name", ...attributes }));
    const automatic = isOpen ? "Choose…" : value || !lead.understood ? "Automatic" : found ? `Automatic: ${found}` : option === "power" ? "Automatic: not logged" : "Automatic";
    const own = value && !choices.some(([known]) => known === value) ? [[value]] : [];
    return html("label", {}, html("span", {}, labelOf(option)), select([["", automatic], ...choices, ...own], value, { "aria-label": labelOf(option), ...attributes }));
  }

  const folded = (part, title, isOpen, content) =>
    html("details", { open: isOpen || unfolded.has(key(part)), ontoggle: ({ target }) => unfolded[target.open ? "add" : "delete"](key(part)) },
      html("summary", { "data-key": key(part) }, title), content);
  const all = [...new Set([...USUAL, ...Object.keys(LISTS), ...Object.keys(TYPED)])].filter((option) => !draft.roles || !["temperature", "power"].includes(option));
  const inFront = (option) => USUAL.includes(option) || option in options || asked.some((question) => question.options.includes(option));
  const needsColumns = Boolean(draft.roles) || asked.some(({ options: [first] }) => COLUMNS.includes(first));
  const panel = html("section", { class: "stack reading" },
    asked.length > 0 && html("div", {}, groupedBy(asked, ({ text }) => gist(text)).map((same) => question(draft, same, logs.length))),
    html("div", { class: "fields narrow-fields" }, all.filter(inFront).map(control)),
    lead.columns.length > 0 && folded("columns", `${counted(lead.columns.length, "column")} of ${named([lead])}`, needsColumns,
      html("ul", { class: "column-list" }, lead.columns.map((column) => columnItem(draft, column, lead, roles, key)))),
    folded("more", "More about the format", false, html("div", { class: "fields narrow-fields" }, all.filter((option) => !inFront(option)).map(control))));
  return isOnly ? panel : folded("all", html("strong", {}, named(logs)), asked.length > 0 || lead.apart || Boolean(draft.roles), panel);
}

function choicesFor(option, { columns }, lists) {
  if (!COLUMNS.includes(option)) return LISTS[option] ?? (option !== "time_format" && lists[option]?.map((value) => [String(value)]));
  const candidates = columns.filter(({ kind }) => option === "time" || kind !== "time").map((column) => [column.name, `${column.name}${rangeOf(column, ": ")}`]);
  return columns.length > 0 && [...candidates, ...option === "power" ? [["none", "Not logged"]] : []];
}

const rangeOf = ({ low, high }, before = "") => (low === null ? "" : `${before}${number(low, 4)}${low === high ? " throughout" : ` to ${number(high, 4)}`}`);

function question(draft, same, count) {
  const logs = [...new Set(same.map(({ log }) => log))];
  const [{ text, blocking, canRetry }] = same;
  const where = count < 2 ? "" : logs.length === count ? `All ${count} logs: ` : `${named(logs)}: `;
  return html("div", { class: `note ${blocking ? "bad" : "doubt"}` },
    html("strong", {}, where), inPageWords(text), canRetry && [" ", button("Try again", () => draft.reread(logs))]);
}

function columnItem(draft, column, { understood }, roles, key) {
  const taken = Object.entries(understood?.columns ?? {}).find(([role, name]) => name === column.name && COLUMNS.includes(role))?.[0];
  const isTime = understood ? taken === "time" : column.kind === "time";
  const choices = [["", "Not used"], [OUTPUT, "Temperature to predict"], [MAIN_HEATER, "Main heater"], ...roles.map(({ name, label }) => [name, label]), [ANY_INPUT, "An input: find its role"]];
  const role = draft.roles && !isTime && html("label", { class: "inline" }, "Role",
    select(choices, draft.roles.get(column.name) ?? "", {
      "aria-label": `Role of ${column.name}`,
      "data-key": key(`role ${column.name}`),
      onchange: ({ target }) => draft.setRole(column.name, target.value),
    }));
  return html("li", { class: (draft.roles && !isTime ? draft.roles.has(column.name) : taken) && "taken" },
    html("p", { class: "row spread" }, html("strong", {}, column.name), taken && !role && html("span", { class: "badge fine" }, taken)),
    sparkline(column.trace),
    html("p", { class: "soft small" }, rangeOf(column), html("br"), `Begins ${[column.first].flat().join(" · ")}`),
    role);
}

export function sparkline(values) {
  const [low, high] = extent(values);
  const spots = values.flatMap((value, k) => (value === null ? [] : `${(100 * k) / Math.max(1, values.length - 1)},${(29 - (28 * (value - low)) / (high - low)).toFixed(1)}`));
  return svg("svg", { viewBox: "0 0 100 30", preserveAspectRatio: "none", "aria-hidden": "true" }, svg("polyline", { points: spots.join(" ") }));
}
