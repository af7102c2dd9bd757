// Building elements and writing numbers. Text is only ever added as text, never as markup.

export const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") for (const entry of Object.entries(value)) element.style.setProperty(...entry);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, ...children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const button = (label, onclick, attributes = {}) => html("button", { type: "button", onclick, ...attributes }, label);

export function table(titles, rows) {
  const head = html("thead", {}, html("tr", {}, titles.map((title) => html("th", { scope: "col" }, title))));
  const body = html("tbody", {}, rows.map((cells) => html("tr", {}, cells.map((cell) => html("td", {}, cell)))));
  return html("div", { class: "scroll" }, html("table", {}, head, body));
}

export const tile = (label, value, unit, remark) =>
  html("div", { class: "tile" },
    html("span", { class: "soft" }, label),
    html("span", {}, html("strong", {}, value), " ", html("span", { class: "soft" }, unit)),
    remark && html("span", { class: "soft small" }, remark));

/** `choices` are [value, label]. */
export const select = (choices, chosen, attributes = {}) =>
  html("select", attributes, choices.map(([value, label]) => html("option", { value, selected: value === chosen }, label ?? value)));

export const checkbox = (checked, attributes = {}) => html("input", { type: "checkbox", checked, ...attributes });

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** Fill `element` anew, and give the focus back to the control that has the same `data-key`. */
export function refill(element, ...children) {
  const key = element.contains(document.activeElement) && document.activeElement.dataset.key;
  fill(element, ...children);
  if (key) [...element.querySelectorAll("[data-key]")].find((control) => control.dataset.key === key)?.focus({ preventScroll: true });
}

export const rounded = (value, digits = 3) => Number(value.toPrecision(digits));

/** The round step that divides `width` into 50 to 500 parts. */
export const stepOf = (width) => rounded(10 ** Math.floor(Math.log10(width / 50)));
export const snapped = (value, step) => rounded(Math.round(value / step) * step, 12);
export const clamped = (value, low, high) => Math.min(high, Math.max(low, value));

export function number(value, digits = 3) {
  if (typeof value !== "number") return value ?? "–";
  const size = Math.abs(value);
  if (size >= 1e7 || (size > 0 && size < 1e-4)) return value.toExponential(digits - 1).replace("-", "−");
  return String(size >= 10 ** digits ? Math.round(value) : rounded(value, digits)).replace("-", "−");
}

export const degrees = (value) => value.toFixed(1).replace("-", "−");

export function duration(seconds) {
  if (seconds < 120) return `${number(seconds)} s`;
  const whole = Math.round(seconds);
  const pair = whole < 3600 ? `${Math.floor(whole / 60)} min ${whole % 60} s` : `${Math.floor(whole / 3600)} h ${Math.floor((whole % 3600) / 60)} min`;
  return pair.replace(/ 0 \w+$/, "");
}

export const withUnit = (name, unit) => (unit ? `${name} (${unit})` : name);

/** The number in a field, typed with a decimal point or comma; NaN if there is none. */
export function typed({ value: given }) {
  const text = given.trim().replace("−", "-");
  // "1,500" is 1.5 to some and 1500 to others.
  if (!text || /^-?[1-9]\d{0,2},\d{3}$/.test(text)) return NaN;
  const value = Number(text.replace(",", "."));
  return Number.isFinite(value) ? value : NaN;
}

/** The number in a field, or an error that names the field. `empty` stands for a field left blank. */
export function required(input, name, { empty, positive = false } = {}) {
  const value = input.value.trim() || empty === undefined ? typed(input) : empty;
  const wrong = Number.isNaN(value) || (positive && value <= 0);
  input.setAttribute("aria-invalid", wrong);
  if (wrong) throw new Error(`${name} must be a number${positive ? " above 0" : ""}, such as 1500 or 12.5.`);
  return value;
}

export const numberField = (value, attributes = {}) =>
  html("input", { value, inputmode: "decimal", autocomplete: "off", class: "number", ...attributes });

export const evenly = (low, high, count) => Array.from({ length: count }, (_, k) => low + ((high - low) * k) / (count - 1));

export function save(blob, name) {
  const link = html("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export const saveText = (text, name) => save(new Blob([text], { type: "text/csv" }), name);

/** Run `work` now, or once more when its present run ends: a moving slider never queues requests. */
export function latest(work) {
  let running = false;
  let again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    try {
      while (again) {
        again = false;
        await work();
      }
    } finally {
      running = false;
    }
  };
}

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** A click handler that shows its button as busy, and ignores further clicks, until `work` ends. */
export const busy = (work) => async (event) => {
  event.preventDefault();
  const control = event.submitter ?? event.currentTarget;
  if (control.getAttribute("aria-busy")) return;
  control.setAttribute("aria-busy", "true");
  try {
    await work(event);
  } finally {
    control.removeAttribute("aria-busy");
  }
};
