// Talking to the service. Whatever goes wrong is thrown as an Error in words.

import { html, save } from "./dom.js";

const TOKEN = "genmodel-token";
let asking = null;
let offered = null;

function askForToken(wasWrong) {
  asking ??= new Promise((resolve) => {
    const input = html("input", { type: "password", required: true, pattern: " *[!-~]+ *", autocomplete: "off" });
    const form = html("form", { method: "dialog" },
      html("h2", { id: "token-title" }, "This service needs its token"),
      wasWrong && html("p", { class: "note bad" }, "That token is wrong."),
      html("p", { class: "soft" }, "Whoever started the service has it. It is kept until you close this tab."),
      html("label", {}, "Token", input),
      html("button", { class: "primary", value: "given" }, "Continue"));
    const dialog = html("dialog", { class: "card", "aria-labelledby": "token-title" }, form);
    dialog.addEventListener("close", () => {
      const given = dialog.returnValue === "given";
      if (given) sessionStorage.setItem(TOKEN, input.value.trim());
      dialog.remove();
      asking = null;
      resolve(given);
    });
    document.body.append(dialog);
    dialog.showModal();
  });
  return asking;
}

/** The response, whatever its status. A form or a file is sent as it is, and anything else as JSON. */
export async function send(method, path, body) {
  const token = sessionStorage.getItem(TOKEN);
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const isJson = body !== undefined && !(body instanceof FormData || body instanceof Blob);
  if (isJson) headers["Content-Type"] = "application/json";
  let response;
  try {
    response = await fetch(path, { method, headers, body: isJson ? JSON.stringify(body) : body });
  } catch {
    const files = body && !isJson ? " If a file changed since you chose it, choose it again." : "";
    throw new Error(`The service does not answer. Check that “genmodel serve” is still running.${files}`);
  }
  if (response.status === 401 && (await askForToken(Boolean(token)))) return send(method, path, body);
  return response;
}

async function accepted(method, path, body) {
  const response = await send(method, `v1/${path}`, body);
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  const error = new Error(problem.detail ?? `The service refused the request (status ${response.status}).`);
  throw Object.assign(error, { code: problem.code });
}

export const get = async (path) => (await accepted("GET", path)).json();
export const post = async (path, body) => (await accepted("POST", path, body)).json();
export const remove = (path) => accepted("DELETE", path);
export const getFile = async (path) => (await accepted("GET", path)).blob();
export const postForFile = async (path, body) => (await accepted("POST", path, body)).blob();
export const choices = async () => (offered ??= await get("choices"));

export async function saveResponse(response) {
  const name = response.headers.get("Content-Disposition").split("UTF-8''")[1];
  save(await response.blob(), decodeURIComponent(name));
}

export const download = async (path) => saveResponse(await accepted("GET", path));
