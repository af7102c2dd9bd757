// The OpenAPI document as a page, with a form to try each route.

import * as api from "./api.js";
import { busy, byId, fill, html, table } from "./dom.js";

const LONGEST_ANSWER = 20_000;
const spec = await (await fetch("openapi.json")).json();

const nameOf = (schema) => schema.$ref.split("/").at(-1);
const resolved = (schema) => (schema.$ref ? spec.components.schemas[nameOf(schema)] : schema);
const inner = (schema) => [schema.anyOf, schema.oneOf, schema.items, schema.additionalProperties].flat().filter((x) => x && x !== true);
const isFile = (schema) => schema.format === "binary" || Boolean(schema.contentMediaType);
const prose = (text = "") => text.split("`").map((part, k) => (k % 2 ? html("code", {}, part) : part));

function typeOf(schema) {
  if (schema.$ref) return resolved(schema).properties ? nameOf(schema) : typeOf(resolved(schema));
  if (schema.enum) return schema.enum.join(" | ");
  const parts = inner(schema).map(typeOf).join(" | ");
  if (schema.type === "array") return `[${parts}]`;
  if (schema.type === "object" && parts) return `{name: ${parts}}`;
  return isFile(schema) ? "file" : (schema.type ?? parts);
}

/** A table of fields for each object within `schema`, each once. */
function tables(schema, seen = new Set()) {
  const { properties, required = [] } = resolved(schema);
  if (!properties) return inner(resolved(schema)).map((part) => tables(part, seen));
  if (seen.has(schema.$ref)) return [];
  seen.add(schema.$ref);
  const rows = Object.entries(properties).map(([name, field]) => [
    html("code", {}, name),
    html("code", {}, typeOf(field)),
    [prose(field.description), !required.includes(name) && ` Optional${field.default ? `; by default ${JSON.stringify(field.default)}` : ""}.`],
  ]);
  const title = nameOf(schema).startsWith("Body_") ? "Form field" : nameOf(schema);
  return [table([title, "Type", "Meaning"], rows), Object.values(properties).map((field) => tables(field, seen))];
}

function bodyInputs(mediaType, schema) {
  if (mediaType === "application/json") {
    const text = html("textarea", { rows: 7, spellcheck: "false" }, JSON.stringify(resolved(schema).examples?.[0] ?? {}, null, 1));
    return { fields: html("label", { class: "wide" }, "Body", text), read: () => new Blob([text.value], { type: mediaType }) };
  }
  if (isFile(schema)) {
    const input = html("input", { type: "file", required: true });
    return { fields: html("label", {}, "File", input), read: () => input.files[0] };
  }
  const inputs = Object.entries(resolved(schema).properties).map(([name, field]) =>
    html("input", { name, type: isFile(field.items ?? field) ? "file" : "text", multiple: Boolean(field.items), placeholder: field.default }));
  const read = () => {
    const form = new FormData();
    for (const input of inputs) for (const value of input.files ?? [input.value].filter(Boolean)) form.append(input.name, value);
    return form;
  };
  return { fields: inputs.map((input) => html("label", {}, input.name, input)), read };
}

function trial(method, path, parameters, content) {
  const body = content && bodyInputs(content[0], content[1].schema);
  const inputs = parameters.map(({ name, required, schema }) => html("input", { name, required, placeholder: schema.default ?? "" }));
  const answer = html("pre", { role: "status" });
  const onsubmit = busy(async () => {
    const given = new URLSearchParams(inputs.filter((input) => input.value).map((input) => [input.name, input.value]));
    const address = path.replace(/{(\w+)}/g, (_, name) => {
      const value = given.get(name);
      given.delete(name);
      return encodeURIComponent(value);
    });
    answer.textContent = await api.send(method, `.${address}?${given}`, body?.read()).then(answerText, (error) => error.message);
  });
  return html("form", { class: "stack", onsubmit },
    html("div", { class: "fields" }, inputs.map((input) => html("label", {}, input.name, input)), body?.fields),
    html("button", { class: "primary" }, "Send"), answer);
}

async function answerText(response) {
  if (response.headers.has("Content-Disposition")) return api.saveResponse(response).then(() => `${response.status}: saved as a file.`);
  const isJson = response.status !== 204 && response.headers.get("Content-Type")?.startsWith("application/json");
  const text = isJson ? JSON.stringify(await response.json(), null, 1) : await response.text();
  return `${response.status}\n${text.slice(0, LONGEST_ANSWER)}${text.length > LONGEST_ANSWER ? "\n…" : ""}`;
}

function operation([method, path, { description, parameters = [], requestBody, responses }]) {
  const [content] = Object.entries(requestBody?.content ?? {});
  const [status, success] = Object.entries(responses).findLast(([code]) => code.startsWith("2"));
  const [answer] = Object.entries(success.content ?? {});
  const [first, ...rest] = description.split("\n\n");
  return html("details", { class: "card route" },
    html("summary", {}, html("code", {}, html("b", {}, method), " ", path), html("span", { class: "soft" }, prose(first))),
    html("div", { class: "stack" },
      rest.map((text) => html("p", {}, prose(text))),
      content && [html("h3", {}, `Takes ${content[0]}`), tables(content[1].schema)],
      html("h3", {}, `Answers ${status}${answer ? ` with ${answer[0]}` : ""}`),
      answer && tables(answer[1].schema),
      html("h3", {}, "Try it"),
      trial(method, path, parameters, content)));
}

const operations = Object.entries(spec.paths).sort(([a], [b]) => (a < b ? -1 : 1)).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, details]) => [method.toUpperCase(), path, details]));
fill(byId("routes"),
  html("h1", {}, `Routes of genmodel ${spec.info.version}`),
  html("p", {}, prose(spec.info.description)),
  spec.tags.map(({ name }) => [html("h2", {}, name), operations.filter(([, , { tags }]) => tags.includes(name)).map(operation)]));
