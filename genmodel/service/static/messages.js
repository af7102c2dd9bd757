// The library's messages as the page shows them: naming its controls, and saying each thing once.

import { fill, html } from "./dom.js";

// Any other option has a control that is labelled with its own words.
const CONTROLS = { inputs: "Role", outputs: "Role", roles: "Role", limits: "Limits", cautious: "Keep the band below the ceiling" };

export const labelOf = (option) => CONTROLS[option] ?? option[0].toUpperCase() + option.slice(1).replaceAll("_", " ");
const control = (_, option) => `“${labelOf(option)}”`;

export const inPageWords = (text) => text
  .replace(/(\w+)= \(--[^)]*\)/g, control)
  .replace(/“([a-z][a-z ]+)”/g, (whole, words) => (words.startsWith("genmodel") ? whole : control(whole, words)))
  .replace(/\(`--role [^`]*`\)/g, "under “Role”, before training,")
  .replace(/`(?:genmodel )?(suggest)`/g, "the command “genmodel $1”")
  .replace(/`([a-z_]+)`/g, control)
  .replace(/\b(power_before|max_difference|max_steps)\b/g, control)
  .replace(/`([^`]+)`/g, "“$1”")
  .replace(/\. the command/g, ". The command");

/** What is left of a message without its place, its numbers and its names. */
export const gist = (text) => text.replace(/^[^=]{1,200} = /, "").replace(/^(Left out )?(?:(?!\. )[^:\n]){1,400}: (?=.{20})/, "$1").replace(/[-−]?\d[\d.,e+-]*|(?<!\w)'[^']*'/g, "#");

/** Lists of the items that have the same `key`, in the order in which they first come. */
export function groupedBy(items, key) {
  const groups = new Map();
  for (const item of items) groups.get(key(item))?.push(item) ?? groups.set(key(item), [item]);
  return [...groups.values()];
}

export const alike = (texts) => groupedBy(new Set(texts), gist);

export const note = ([first, ...others], kind = "doubt") =>
  html("div", { class: `note ${kind}` },
    inPageWords(first),
    others.length > 0 && html("details", {},
      html("summary", {}, `${others.length} more like it`),
      others.map((text) => html("p", {}, inPageWords(text)))));

const shown = new WeakMap();

/** Show doubts, or a refusal. Unchanged text is left alone, so that it is announced once. */
export function showNotes(element, texts, kind = "doubt") {
  if (shown.get(element) === JSON.stringify([texts, kind])) return;
  shown.set(element, JSON.stringify([texts, kind]));
  fill(element, alike(texts).map((group) => note(group, kind)));
}

/** Run `work`, which gives its warnings. If it fails, `panel` fades, so that old numbers do not pass for new. */
export async function reporting(panel, notes, work) {
  try {
    showNotes(notes, (await work()) ?? []);
    panel.classList.remove("stale");
  } catch (error) {
    showNotes(notes, [error.message], "bad");
    panel.classList.add("stale");
  }
}
