// The run table: a row for each log, into which its conditions are typed or pasted.

import { busy, button, html, refill, save, typed } from "../dom.js";
import { isPower } from "./draft.js";

// The reader takes an empty cell in these.
const OPTIONAL = /^(notes?|comments?|ambient|power[ _]before)\b/i;

export function runTable(panel, draft) {
  const cellKey = (row, k) => `cell ${row} ${k}`;
  const controlOf = (key) => [...panel.querySelectorAll("[data-key]")].find(({ dataset }) => dataset.key === key);
  const used = () => draft.logs.filter((log) => log.used);
  let laidOut = null;

  function write(log, column, text) {
    column.cells.set(log, text);
    log.powerByUser ||= isPower(column);
    draft.touched = true;
  }

  function paste(event, row, first) {
    const lines = event.clipboardData.getData("text").replace(/\r?\n$/, "").split(/\r?\n/).map((line) => line.split("\t"));
    if (lines.flat().length < 2) return;
    event.preventDefault();
    while (draft.shownColumns().length < first + lines[0].length) draft.columns.push({ header: "", cells: new Map() });
    const columns = draft.shownColumns().slice(first);
    used().slice(row, row + lines.length).forEach((log, k) => lines[k].forEach((text, at) => columns[at] && write(log, columns[at], text.trim())));
    update();
  }

  function heading(column, k) {
    const field = html("input", {
      "aria-label": `Header of column ${k + 1}`,
      "data-key": `header ${k}`,
      placeholder: "name (unit)",
      maxlength: 100,
      oninput() {
        Object.assign(column, { header: field.value, renamed: true });
        draft.touched = true;
        update();
      },
    });
    const remove = () => {
      draft.columns.splice(draft.columns.indexOf(column), 1);
      draft.touched = true;
      update();
      controlOf("add").focus();
    };
    return html("th", { scope: "col" }, html("div", {}, field, button("×", remove, { class: "quiet", "aria-label": `Remove column ${k + 1}` })));
  }

  const cell = (log, column, row, k) => html("td", {}, html("input", {
    "data-key": cellKey(row, k),
    maxlength: 200,
    autocomplete: "off",
    oninput({ target }) {
      write(log, column, target.value);
      target.removeAttribute("aria-invalid");
    },
    onpaste: (event) => paste(event, row, k),
    onkeydown({ key }) {
      const down = { Enter: 1, ArrowDown: 1, ArrowUp: -1 }[key];
      if (down) controlOf(cellKey(row + down, k))?.focus();
    },
  }));

  function add() {
    draft.columns.push({ header: "", cells: new Map() });
    update();
    controlOf(`header ${draft.shownColumns().length - 1}`).focus();
  }

  function layOut(logs, columns) {
    const advice = draft.roles
      ? "If the logs differ in something that they do not record, such as a batch’s weight, give it a column."
      : "Give each run its power, and a column for whatever else differed, as numbers or as words. A unit goes in the header: power (kW). Cells can be pasted from a spreadsheet.";
    const download = busy(async () => {
      checkHeaders();
      save(await draft.tableFile(), "runs.csv");
    });
    refill(panel,
      html("div", {}, html("h2", {}, "Conditions of each run"), html("p", { class: "soft small" }, advice)),
      columns.length > 0 && html("div", { class: "scroll" }, html("table", { class: "sheet" },
        html("thead", {}, html("tr", {}, html("th", { scope: "col" }, "file"), columns.map(heading))),
        html("tbody", {}, logs.map((log, row) =>
          html("tr", {}, html("th", { scope: "row" }, log.name.replace(draft.folder(), "")), columns.map((column, k) => cell(log, column, row, k))))))),
      html("div", { class: "row spread" }, button("Add a condition", add, { "data-key": "add" }), button("Download runs.csv", download, { disabled: !logs.length })));
  }

  /** Only the values are renewed while rows and columns stay, so that typing is not disturbed by a reading that ends. */
  function update() {
    if (!draft.editable) {
      return refill(panel, html("h2", {}, "Conditions of each run"),
        html("p", {}, `They are read from ${draft.table} as it stands. To edit them and to cut logs here, save it as a CSV file with a column “file”.`));
    }
    const [logs, columns] = [used(), draft.shownColumns()];
    const parts = [Boolean(draft.roles), ...logs, ...columns];
    if (parts.length !== laidOut?.length || parts.some((part, k) => part !== laidOut[k])) layOut(logs, columns);
    laidOut = parts;
    const put = (field, text) => field.value === text || (field.value = text);
    panel.querySelectorAll("thead input").forEach((field, k) => put(field, columns[k].header));
    panel.querySelectorAll("tbody input").forEach((field, at) => {
      const [log, column] = [logs[Math.floor(at / columns.length)], columns[at % columns.length]];
      put(field, column.cells.get(log) ?? "");
      field.setAttribute("aria-label", `${column.header || "Condition"} of ${log.name}`);
    });
  }

  function refuse(key, message) {
    controlOf(key).setAttribute("aria-invalid", "true");
    controlOf(key).focus();
    throw new Error(message);
  }

  function checkHeaders() {
    const seen = new Set(["file"]);
    for (const field of panel.querySelectorAll("thead input")) field.removeAttribute("aria-invalid");
    draft.shownColumns().forEach(({ header, cells }, k) => {
      const name = header.trim().toLowerCase();
      if (!name && used().some((log) => cells.get(log)?.trim())) refuse(`header ${k}`, `Column ${k + 1} of the conditions has no header. Name it, as in “loading (%)”.`);
      if (name && seen.has(name)) refuse(`header ${k}`, `Two columns of the conditions are called “${header}”. Rename one.`);
      seen.add(name);
    });
  }

  /** Throw for the first cell that training would stop at, and put the focus there. */
  function check() {
    if (!draft.editable) return;
    checkHeaders();
    draft.shownColumns().forEach((column, k) => used().forEach((log, row) => {
      const { header, cells, given } = column;
      const text = cells.get(log)?.trim() ?? "";
      const mayBeEmpty = given || !header.trim() || OPTIONAL.test(header.trim()) || (isPower(column) && log.understood?.power != null);
      if (!text && !mayBeEmpty) refuse(cellKey(row, k), `Type the ${header} of ${log.name} under “Conditions of each run”.`);
      if (!given && /^[-−]?\d+,\d+$/.test(text) && Number.isNaN(typed({ value: text }))) {
        refuse(cellKey(row, k), `The ${header} of ${log.name}, ${text}, can be read in two ways. Type ${text.replace(",", "")} or ${text.replace(",", ".")}.`);
      }
    }));
  }

  return { update, check };
}
