// The dropped logs, how each is to be read, and their run table. The service reads; this holds the user's answers.

import * as api from "../api.js";
import { latest, typed } from "../dom.js";
import { formOf } from "../files.js";

const COLUMN_OPTIONS = ["time", "temperature", "power"];
export const CUT = ["from_time", "to_time"];
// Beside the roles that the service lists for an input.
export const [OUTPUT, MAIN_HEATER, ANY_INPUT] = ["output", "main", "input"];

const without = (options, names) => Object.fromEntries(Object.entries(options).filter(([name]) => !names.includes(name)));
export const isPower = ({ header }) => /^power\s*($|[([,])/i.test(header.trim());

export class Draft {
  files = new Map();
  // Each is the service's description, with `options`, and whether it is `used`, read `apart`, or `pending` a reading.
  logs = [];
  // Of the run table: each {header, cells}, with the text of each cell by its log.
  columns = [];
  // For ordinary operation, the role of each column of the logs by its name; null for heating runs.
  roles = null;
  // Where the run table cannot be edited, the options that all logs share.
  shared = {};
  // A table that the user has not touched is trained on as it is.
  touched = false;

  /** `changed` is called when logs have been read, or begin to wait for that. */
  constructor(changed) {
    this.changed = changed;
  }

  /** Read all files anew, with the named run `table`, or null for none. Unless that changes, the answers are kept. */
  async add(files, table = this.chosenTable) {
    const all = new Map([...this.files, ...files]);
    const found = await api.post("drafts", formOf(all, { table, without_table: table === null, reading: this.reading() }));
    const replaced = new Set(files.map(([path]) => path));
    const isAnother = found.table !== this.table || replaced.has(found.table);
    const known = new Map(isAnother ? [] : this.logs.map((log) => [log.name, log]));
    if (isAnother) Object.assign(this, { columns: [], touched: false });
    Object.assign(this, { files: all, chosenTable: table, names: found.files, table: found.table, editable: found.editable, others: found.others, name: found.name });
    this.logs = found.logs.map((described) => known.get(described.name) ?? this.#taken(described));
    this.reread(this.logs.filter((log) => known.has(log.name) && (replaced.has(log.name) || !log.format)));
    for (const log of this.logs) this.#followProposal(log);
  }

  #taken(described) {
    const log = { ...described, used: true };
    for (const [header, cell] of Object.entries(described.cells)) {
      const same = (column) => column.header === header;
      if (!this.columns.some(same)) this.columns.push({ header, cells: new Map(), given: Boolean(this.table) });
      this.columns.find(same).cells.set(log, String(cell ?? ""));
    }
    return log;
  }

  /** Take a file for a log after all. */
  adopt(name) {
    const log = { name, options: {}, format: "", columns: [], questions: [], used: true };
    this.others = this.others.filter((other) => other !== name);
    this.logs.push(log);
    this.touched = true;
    this.reread([log]);
  }

  /** A run table says where its runs begin, so there a cut is only offered. */
  #followProposal(log) {
    if (this.table || log.cutByUser) return;
    const start = log.proposed_cut?.from_time;
    if (start === log.options.from_time) return;
    log.options = { ...without(log.options, ["from_time"]), ...log.proposed_cut && { from_time: start } };
    this.reread([log]);
  }

  /** An empty `value` leaves the option to the reader. */
  set(logs, option, value) {
    const changed = (options) => ({ ...without(options, [option]), ...value !== "" && { [option]: value } });
    if (!this.editable) this.shared = changed(this.shared);
    for (const log of this.editable ? logs : []) {
      log.options = changed(log.options);
      log.cutByUser ||= CUT.includes(option);
      this.touched = true;
    }
  }

  optionsOf(log) {
    return without(this.editable ? log.options : this.shared, this.roles ? ["temperature", "power"] : []);
  }

  /** Logs that have the same columns and are read in the same way have the same key. */
  kindOf(log) {
    const options = Object.entries(without(this.optionsOf(log), CUT)).sort();
    return this.editable ? JSON.stringify([log.columns.map(({ name }) => name), options, log.apart && log.name]) : "";
  }

  setOperation(isOperation) {
    const columns = this.logs.find((log) => log.understood)?.understood.columns ?? {};
    const known = [[columns.power, MAIN_HEATER], [columns.temperature, OUTPUT]].filter(([name]) => name);
    this.roles = isOperation ? new Map(known) : null;
    this.reread(this.logs);
  }

  setRole(column, role) {
    for (const [other, its] of this.roles) if (role === MAIN_HEATER && its === role) this.roles.set(other, "heat");
    if (role) this.roles.set(column, role);
    else this.roles.delete(column);
    this.reread(this.logs);
  }

  /** The options of `read_campaign` that name the signals; null until there is an input and a temperature. */
  signals() {
    const chosen = [...this.roles ?? []];
    const bare = (column) => column.replace(/\s*[([][^()[\]]*[)\]]$/, "") || column;
    const nameOf = (column) => (chosen.filter(([other]) => bare(other) === bare(column)).length > 1 ? column : bare(column));
    const rank = ([, role]) => [ANY_INPUT, "heat", MAIN_HEATER].indexOf(role);
    const acting = chosen.filter(([, role]) => role !== OUTPUT).sort((a, b) => rank(b) - rank(a));
    const measured = chosen.filter(([, role]) => role === OUTPUT);
    const named = (pairs) => Object.fromEntries(pairs.map(([column]) => [nameOf(column), column]));
    const stated = acting.filter(([, role]) => role !== ANY_INPUT).map(([column, role]) => [nameOf(column), role === MAIN_HEATER ? "heat" : role]);
    return acting.length && measured.length ? { inputs: named(acting), outputs: named(measured), roles: Object.fromEntries(stated) } : null;
  }

  reading() {
    return { ...this.editable ? {} : this.optionsOf(), ...this.signals() };
  }

  reread(logs) {
    for (const log of logs) if (this.names.includes(log.name)) log.pending = log.asked = true;
    this.changed();
    // Whatever else is asked for in this turn goes into the same request.
    queueMicrotask(this.#read);
  }

  #read = latest(async () => {
    const logs = this.logs.filter((log) => log.asked);
    if (!logs.length) return;
    for (const log of logs) log.asked = false;
    const own = Object.fromEntries(logs.map((log) => [log.name, this.optionsOf(log)]));
    // What came in an archive can only be sent in it.
    const files = logs.every(({ name }) => this.files.has(name)) ? logs.map(({ name }) => [name, this.files.get(name)]) : this.files;
    let found;
    try {
      found = (await api.post("drafts", formOf(files, { logs: own, reading: this.signals() }))).logs;
    } catch (error) {
      const question = { text: error.message.replace("Reading options: ", ""), options: [], choices: {}, blocking: true, canRetry: error.code !== "invalid" };
      found = logs.map(({ name }) => ({ name, understood: null, questions: [question] }));
    }
    const answered = logs.filter((log) => !log.asked);
    for (const log of answered) {
      const { options, cells, ...described } = found.find(({ name }) => name === log.name);
      if (cells) this.#followPower(log, cells, described, answered);
      Object.assign(log, described, { pending: false });
      this.#followProposal(log);
    }
    this.changed();
  });

  /** The level of a logged power follows the column and the cut that are chosen, until the user types another. */
  #followPower(log, cells, described, together) {
    const column = this.columns.find(isPower);
    const [header, level] = Object.entries(cells)[0];
    if (!column || column.given || this.roles || log.powerByUser) return;
    if (described.understood?.power == null && !log.powerIsLogged && log.understood?.power == null) return;
    log.powerIsLogged = described.understood?.power != null;
    const othersHold = this.logs.some((other) => column.cells.get(other) && (other.powerByUser || !together.includes(other)));
    if (!othersHold && !column.renamed && level !== null) column.header = header;
    // A level in another unit than the column's must not pass for one in it.
    const fits = column.header === header || header === "power";
    column.cells.set(log, fits ? String(level ?? "") : "");
  }

  /** Logs of operation hold their inputs, so a drafted column of power does not apply to them. */
  shownColumns() {
    return this.columns.filter((column) => !this.roles || column.given || !isPower(column));
  }

  /** The folder that holds all logs and their table, with its last slash. */
  folder() {
    const paths = [this.table, ...this.logs.map(({ name }) => name)].filter((name) => this.names.includes(name));
    let folder = (paths[0] ?? "").replace(/[^/]*$/, "");
    while (!paths.every((path) => path.startsWith(folder))) folder = folder.replace(/[^/]*\/$/, "");
    return folder;
  }

  /** The run table as a file for that folder. */
  tableFile() {
    const folder = this.folder();
    const used = this.logs.filter((log) => log.used);
    const columns = this.shownColumns().filter(({ header }) => header.trim());
    // As text, a negative number would be guarded like a formula, and a decimal comma be in doubt.
    const numeric = new Set(columns.filter(({ cells }) => used.every((log) => !cells.get(log)?.trim() || !Number.isNaN(typed({ value: cells.get(log) })))));
    const cell = (column, text = "") => (!text.trim() ? null : numeric.has(column) ? typed({ value: text }) : text.trim());
    const rows = used.map((log) => Object.fromEntries([
      ["file", log.name.startsWith(folder) ? log.name.slice(folder.length) : log.name],
      ...columns.map((column) => [column.header.trim(), cell(column, column.cells.get(log))]),
      ...Object.entries(this.optionsOf(log)).map(([name, value]) => [COLUMN_OPTIONS.includes(name) ? `${name}_column` : name, value]),
    ]));
    return api.postForFile("run-table", { rows });
  }

  /** Queue the training, and give the job. */
  async train(fields, campaignOptions) {
    const files = new Map(this.files);
    let { table } = this;
    if (this.editable && (this.touched || !table)) {
      table = `${this.folder()}runs.csv`;
      while (this.names.some((name) => name.toLowerCase() === table.toLowerCase())) table = table.replace(/\.csv$/, "-checked.csv");
      files.set(table, await this.tableFile());
    }
    return api.post("jobs", formOf(files, { ...fields, table, reading: { ...this.reading(), ...campaignOptions } }));
  }
}
