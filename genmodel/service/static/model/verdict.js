// The top of a model's screen: its grade, the likeliest cause of a poor one, and the rest folded away.

import { byId, counted, fill, html } from "../dom.js";
import { alike, inPageWords, note } from "../messages.js";

const KINDS = { good: "fine", rough: "doubt", unusable: "bad", untested: "doubt" };

export const gradeBadge = (grade) => html("span", { class: `badge ${KINDS[grade]}` }, grade[0].toUpperCase() + grade.slice(1));

export function showVerdict(model, job) {
  const { headline, diagnosis, paragraphs } = model.verdict;
  const texts = [...new Set([...job?.warnings ?? [], ...model.warnings])].filter((text) => text !== model.caveat && !diagnosis.includes(text));
  const warnings = alike(texts);
  const leftOut = texts.some((text) => text.startsWith("Left out"));
  const [, grade, rest] = headline.match(/^(.*?\.) (.*)$/s);
  byId("model-name").textContent = model.name;
  byId("verdict").className = `card verdict ${model.grade}`;
  byId("verdict").open = false;
  fill(byId("headline"), html("strong", {}, grade), " ", rest);
  byId("first-cause").textContent = diagnosis.length ? `${model.grade === "good" ? "Blind spot" : "Why"}: ${inPageWords(diagnosis[0])}` : "";
  fill(byId("verdict-more"),
    warnings.length > 0 && html("span", { class: "badge doubt" }, counted(warnings.length, "warning"), leftOut && ": not every log was used"),
    " Full verdict");
  const term = (label, content) => [html("dt", {}, label), html("dd", {}, content)];
  // The first paragraph is the diagnosis, whose causes read better as a list.
  const causes = diagnosis.length > 1 && html("ol", {}, diagnosis.map((text) => html("li", {}, inPageWords(text))));
  fill(byId("paragraphs"),
    paragraphs.map(({ label, text }, k) => term(label, (k === 0 && causes) || inPageWords(text))),
    warnings.length > 0 && term("Warnings", warnings.map((group) => note(group))),
    job?.campaign && term("What was read", html("pre", {}, inPageWords(job.campaign))));
}
