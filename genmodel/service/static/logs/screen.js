// The screen between the drop and the training, on which raw logs become a campaign.

import * as api from "../api.js";
import { busy, button, byId, checkbox, counted, fill, html, pause, refill, select } from "../dom.js";
import { picker } from "../files.js";
import { groupedBy, labelOf } from "../messages.js";
import { logCard } from "./card.js";
import { named, readingPanel } from "./columns.js";
import { Draft } from "./draft.js";
import { runTable } from "./table.js";

const CARDS_AT_FIRST = 24;
const MOST_OTHERS = 30;
const MILLISECONDS_BETWEEN_LOOKS = 100;
// The draft with its parts of the screen, and the id of the job that trains on it.
let open = null;
let updating = null;

export const isJobOfDraft = (id) => open?.job === id;

/** The files stay for another try after a failure, but not once they have made a model. */
export const waitingDraft = (jobs) => open && !jobs.some(({ id, status }) => id === open.job && status === "succeeded");

export async function showLogs({ reveal }) {
  if (!open) return location.replace("#");
  reveal("Check the logs");
}

/** Files that are dropped on this screen join its logs. Anywhere else they begin anew. */
export async function checkLogs(found, table) {
  const files = found.filter(([, file]) => !file.name.startsWith("."));
  if (byId("logs").hidden || !open) open = opened();
  const own = open;
  const { draft } = own;
  const isFirst = !draft.files.size;
  location.hash = "logs";
  showReading(`Reading ${counted(draft.files.size + files.length, "file")}…`);
  try {
    own.choices = await api.choices();
    await draft.add(files, table);
  } catch (error) {
    if (isFirst && own === open) {
      open = null;
      // The new screen clears any message, so this one must come after it.
      await new Promise((arrived) => {
        addEventListener("hashchange", arrived, { once: true });
        location.replace("#");
      });
      await pause(0);
    }
    throw error;
  } finally {
    if (own === open) showReading(null);
  }
  if (own !== open) return;
  const [only, ...more] = draft.logs;
  if (isFirst && only && !more.length && !draft.table && only.columns.some(mayBeAnInput)) draft.setOperation(true);
  if (!own.isNamed) byId("name").value = draft.name;
  if (isFirst) own.settings = settingsOf(own.choices);
  own.cards = new Map();
  showSettings();
  update();
}

// A lone temperature whose header says nothing is no input.
const mayBeAnInput = ({ kind }, _, all) => kind === "power" || (kind === "other" && all.some((other) => other.kind === "temperature"));

function opened() {
  const draft = new Draft(updateSoon);
  return { draft, cards: new Map(), table: runTable(byId("run-table"), draft), mostCards: CARDS_AT_FIRST };
}

function showReading(text) {
  byId("logs-reading").hidden = !text;
  byId("logs-reading-text").textContent = text;
  byId("draft").hidden = Boolean(text);
}

/** Not at once: a field reports its change before the focus has reached the next control. */
function updateSoon(milliseconds = 0) {
  clearTimeout(updating);
  updating = setTimeout(() => open?.settings && update(), milliseconds);
}

/** A reading that ends must not take away what is being typed, nor a list that is open. */
function isChoosing() {
  const control = document.activeElement;
  if (!byId("readings").contains(control)) return false;
  return control.matches("input") ? open.isTyping : CSS.supports("selector(:open)") && control.matches("select:open");
}

function update() {
  const { draft, choices, cards, table } = open;
  const groups = groupedBy(draft.logs, (log) => draft.kindOf(log));
  const panels = groups.filter((logs) => logs.some((log) => log.used));
  byId(draft.roles ? "kind-operation" : "kind-runs").checked = true;
  if (isChoosing()) updateSoon(MILLISECONDS_BETWEEN_LOOKS);
  else {
    refill(byId("readings"),
      draft.roles && !draft.signals() && html("p", { class: "note doubt" }, "Give each column its “Role”: at least one input, and one temperature to predict."),
      (draft.logs.length ? panels : [[]]).map((logs) => readingPanel(draft, logs, { roles: choices.roles, isOnly: groups.length < 2 })));
  }

  const shown = draft.logs.filter((log, k) => k < open.mostCards || cards.has(log) || !log.understood && groups.length > 1).slice(0, 2 * open.mostCards);
  for (const log of shown) if (!cards.has(log)) cards.set(log, logCard(draft, log));
  const elements = shown.map((log) => cards.get(log).element);
  if (elements.some((element, k) => element !== byId("cards").children[k]) || !elements.length) fill(byId("cards"), elements);
  for (const logs of groups) for (const log of logs) cards.get(log)?.update(logs.length < 2);
  byId("cards").classList.toggle("few", shown.length < 3);
  byId("cards-card").hidden = !draft.logs.length && !draft.others.length;
  byId("cut-hint").hidden = !draft.editable;
  refill(byId("cuts"), cutsNote(draft));
  refill(byId("other-files"), shown.length < draft.logs.length && moreCards(draft.logs.length - shown.length), otherFiles(draft));
  table.update();
  byId("draft-state").textContent = stateOf(draft);
}

function moreCards(count) {
  return button(`Show the other ${counted(count, "log")}`, () => {
    open.mostCards = Infinity;
    update();
  });
}

const unread = (draft) => draft.logs.filter((log) => log.used && !log.understood);

function stateOf(draft) {
  const used = draft.logs.filter((log) => log.used);
  if (used.some((log) => log.pending)) return "Reading…";
  if (draft.roles && !draft.signals()) return "The columns need their roles";
  if (!draft.logs.length) return `The runs are in ${draft.table ?? "none of these files"}`;
  const waiting = unread(draft).length;
  return waiting ? `${used.length > 1 ? `${waiting} of ${used.length} logs` : "The log"} cannot be read yet` : `${counted(used.length, "log")} read`;
}

function cutsNote(draft) {
  const logs = draft.logs.filter((log) => log.used && log.proposed_cut && (!log.cutByUser || !draft.table));
  const uncut = logs.filter((log) => !log.cutByUser && log.options.from_time === undefined);
  const cut = draft.table ? [] : logs.filter((log) => !log.cutByUser && !uncut.includes(log));
  const offer = (some, verb, label, start) => some.length > 0 && html("div", { class: "note doubt" },
    html("strong", {}, `${named(some)}: `), `${some[0].proposed_cut.reason.replace(/ by \S+ °C before \S+ s/, some.length > 1 ? " at first" : "$&")} ${verb} `,
    draft.editable && button(label, () => {
      for (const log of some) draft.set([log], "from_time", start(log));
      draft.reread(some);
    }));
  return [offer(cut, "That part is cut off.", "Keep it", () => ""), offer(uncut, "", "Cut it off", (log) => log.proposed_cut.from_time)];
}

function otherFiles(draft) {
  const why = draft.table ? `Not named in ${draft.table}` : "Not taken for logs";
  return draft.others.length > 0 && html("details", { open: !draft.logs.length },
    html("summary", {}, `${why}: ${counted(draft.others.length, "file")}`),
    html("ul", { class: "listing" }, draft.others.slice(0, MOST_OTHERS).map((name) =>
      html("li", {}, html("span", {}, name), draft.editable && button("Read it as a log", () => draft.adopt(name), { class: "quiet", "aria-label": `Read ${name} as a log` })))));
}

function settingsOf(choices) {
  const list = (offered, first = []) => select([...first, ...offered.map(({ name, label }) => [name, label])]);
  return {
    form: list(choices.forms, [["", "Automatic"]]),
    map: list(choices.maps),
    method: list(choices.methods),
    ignore: html("input", { placeholder: "Columns that are no conditions" }),
    categories: html("input", { placeholder: "Columns whose numbers are names" }),
    skip_missing: checkbox(false),
  };
}

function showSettings() {
  const { draft, settings } = open;
  const tables = select([["", "None"], ...draft.names.map((name) => [name])], draft.table, {
    onchange: () => checkLogs([], tables.value || null),
  });
  fill(byId("table-found"), draft.table && [`${draft.table} was taken as the run table.`, button("Do without it", () => checkLogs([], null), { class: "quiet" })]);
  const labels = { form: "Form of model", map: "Kind of map", method: "Identification method" };
  fill(byId("settings-fields"),
    html("label", {}, "Run table", tables),
    Object.entries(settings).map(([name, control]) =>
      (control.type === "checkbox" ? html("label", { class: "tick" }, control, labelOf(name)) : html("label", {}, labels[name] ?? labelOf(name), control))));
}

async function train() {
  const own = open;
  const { draft, table, settings } = own;
  while (draft.logs.some((log) => log.pending)) await pause(MILLISECONDS_BETWEEN_LOOKS);
  const waiting = draft.editable && !settings.skip_missing.checked ? unread(draft) : [];
  if ((draft.roles && !draft.signals()) || waiting.length) {
    byId("readings").scrollIntoView({ block: "center" });
    byId("readings").querySelector('[aria-invalid="true"]')?.focus();
    throw new Error(draft.roles && !draft.signals()
      ? "Choose at least one input and one temperature under “Role”."
      : `${named(waiting)} cannot be read yet. Answer the question under “Columns and units”, or untick what you want to leave out.`);
  }
  if (draft.editable && !draft.logs.some((log) => log.used)) throw new Error("There is no log to train on. Tick one, or choose “Add files”.");
  table.check();
  const lists = ["ignore", "categories"].map((name) => [name, settings[name].value.split(/[,;]/).map((part) => part.trim()).filter(Boolean)]);
  const campaign = { ...Object.fromEntries(lists.filter(([, names]) => names.length)), ...settings.skip_missing.checked && { skip_missing: true } };
  const fields = { name: byId("name").value, form: settings.form.value, map: settings.map.value, method: settings.method.value };
  own.job = (await draft.train(fields, campaign)).id;
  location.hash = `job/${own.job}`;
}

picker("add-files", "more-files", checkLogs);
byId("start-over").addEventListener("click", () => {
  open = null;
  location.hash = "";
});
byId("kinds").addEventListener("change", () => open.draft.setOperation(byId("kind-operation").checked));
byId("name").addEventListener("input", () => (open.isNamed = true));
byId("readings").addEventListener("input", () => (open.isTyping = true));
byId("readings").addEventListener("change", () => (open.isTyping = false), { capture: true });
byId("training").addEventListener("submit", busy(train));
