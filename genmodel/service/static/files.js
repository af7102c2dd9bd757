// Getting at the files that a user chooses or drops, each as [its path, the file].

import { byId } from "./dom.js";

const MOST_FILES = 1000;
const MOST_BYTES = 128 * 2 ** 20;

export function picker(buttonId, inputId, use) {
  const input = byId(inputId);
  byId(buttonId).addEventListener("click", () => input.click());
  input.addEventListener("change", async () => {
    const files = [...input.files].map((file) => [file.webkitRelativePath || file.name, file]);
    input.value = "";
    if (files.length) await use(files);
  });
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

export async function droppedFiles({ dataTransfer }) {
  // The items are readable only until this function first waits.
  const items = [...dataTransfer.items].filter((item) => item.kind === "file").map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
  const found = [];
  for (const [entry, file] of items) {
    if (entry) await filesUnder(entry, found);
    else found.push([file.name, file]);
  }
  return found;
}

/** A form of `files`, and of those `fields` that are not empty. What is no text is sent as JSON. */
export function formOf(files, fields = {}) {
  const all = [...files];
  if (all.length > MOST_FILES || all.reduce((sum, [, file]) => sum + file.size, 0) > MOST_BYTES) {
    throw new Error("The page takes up to 1,000 files and 128 MiB. Pack large logs into a zip archive, or use “genmodel train”.");
  }
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) if (value) form.append(name, typeof value === "string" ? value : JSON.stringify(value));
  for (const [path, file] of all) form.append("files", file, path);
  return form;
}
