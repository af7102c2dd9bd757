// Temperature over time, with the inputs in strips below, drawn as SVG at the size of its box.

import { clamped, degrees, duration, fill, html, number, rounded, svg } from "./dom.js";

const LARGE = { left: 50, right: 18, top: 22, bottom: 38, strip: 48, gap: 28, rows: 6 };
const SMALL = { left: 40, right: 14, top: 16, bottom: 32, strip: 18, gap: 20, rows: 3 };
export const COLOURS = ["model", "orange", "green", "purple", "brown", "teal", "olive", "grey"];

export const colourAt = (k) => COLOURS[k % COLOURS.length];
export const tint = (colour) => ({ "--colour": `var(--${colour})` });
export const timeUnit = (seconds) => (seconds > 18_000 ? ["h", 3600] : seconds > 2_400 ? ["min", 60] : ["s", 1]);

/** Two digits in the unit in which a chart would show it, and whole minutes from ten on. */
export function roundDuration(seconds) {
  const unit = seconds < 600 ? 1 : Math.max(60, timeUnit(seconds)[1]);
  return rounded(rounded(seconds / unit, 2) * unit, 12);
}

function ticks(low, high, count) {
  const rough = (high - low) / count;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough * 0.999);
  const first = Math.ceil(low / step - 1e-9);
  const found = Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => (first + k) * step);
  // One number alone gives no scale.
  return found.length > 1 || count > 20 ? found : ticks(low, high, 1.5 * count);
}

export function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) if (value != null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  if (low > high) return [0, 1];
  const least = Math.abs(high) * 1e-6 + 1e-9;
  return high - low > least ? [low, high] : [low - 0.5 - least, high + 0.5 + least];
}

const scale = ([low, high], from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);
const points = (xs, ys, x, y) => xs.flatMap((t, k) => (ys[k] == null ? [] : `${x(t).toFixed(1)},${y(ys[k]).toFixed(1)}`));
const label = (x, y, anchor, text, kind) => svg("text", { x, y, "text-anchor": anchor, class: kind }, text);

/**
 * `draw` takes:
 * - `series`: each {name, kind, colour, time, values}, with `lower` and `upper` for a band. Its kind is "line",
 *   "thin", "dashed" or "dots". The pointer and the arrow keys read off the first.
 * - `inputs`: each {name, time, values, limits}.
 * - `cover` and `until`: temperatures and a time that the axes include, so that they hold still while a slider moves.
 * - `level`, a temperature to mark; `trained`, the range beyond which to shade; `stretches`, each {begin, end, kind, name, behind}.
 * - `timeLabel` and `unit`, as `timeUnit` gives it.
 *
 * `overlay` is for controls that lie on the chart, and `placed` is called with the scales after each drawing.
 */
export function chart(description, { small = false, placed } = {}) {
  const size = small ? SMALL : LARGE;
  const box = html("div", { class: small ? "plot small" : "plot", tabindex: !small && 0, role: "img" });
  const overlay = html("div", { class: "overlay" });
  const legend = html("ul", { class: "legend" });
  const readout = html("p", { class: "readout", role: "status" });
  let shown = null;
  let cursor = null;
  let place = null;
  let held = false;

  function axes() {
    const { series, cover = [], until, level } = shown;
    const span = extent([until, ...series.filter((s) => !s.clipped).flatMap((s) => [s.time[0], s.time.at(-1)])]);
    const [low, high] = extent([...cover, level, ...series.flatMap((s) => [s.values, s.lower ?? [], s.upper ?? []].flat())]);
    return { span, range: [low - (high - low) * 0.03, high + (high - low) * 0.04] };
  }

  function render() {
    const [width, height] = [box.clientWidth, box.clientHeight];
    if (!shown || !width) return;
    const { series, inputs = [], level, trained, stretches = [], timeLabel = "Time" } = shown;
    const { left, top } = size;
    const [right, bottom] = [width - size.right, height - size.bottom];
    const floor = bottom - inputs.length * (size.strip + size.gap);
    const { span, range } = held ? place : axes();
    const [x, y] = [scale(span, left, right), scale(range, floor, top)];
    const [unit, seconds] = shown.unit ?? timeUnit(span[1] - span[0]);
    const rule = (value, kind) => svg("line", { class: kind, x1: left, x2: right, y1: y(value), y2: y(value) });
    const marker = svg("line", { class: "cursor", y1: top, y2: bottom, visibility: "hidden" });
    const frame = { x, y, left, right, top, floor, bottom, span, range };
    fill(box, svg("svg", { width, height, "aria-hidden": "true" },
      trained && drawUntrained(trained, frame),
      stretches.toReversed().map((stretch) => stretch.behind && drawStretch(stretch, frame)),
      ticks(...range, clamped((floor - top) / 26, 2, size.rows))
        .map((value) => [rule(value, "grid"), label(left - 8, y(value) + 4, "end", number(value, 6))]),
      ticks(span[0] / seconds, span[1] / seconds, Math.max(5, width / 90))
        .map((value) => label(x(value * seconds), bottom + 15, "middle", number(value, 6))),
      svg("line", { class: "axis", x1: left, x2: right, y1: bottom, y2: bottom }),
      label(left - 8, 10, "end", "°C"),
      label((left + right) / 2, height - 3, "middle", `${timeLabel} (${unit})`),
      level != null && rule(level, "level"),
      series.map((s) => s.lower && drawBand(s, x, y)),
      series.toReversed().map((s) => drawSeries(s, x, y, span[1])),
      inputs.map((input, k) => drawInput(input, x, floor + (k + 1) * (size.strip + size.gap), size, right)),
      stretches.map((stretch) => !stretch.behind && drawStretch(stretch, frame)),
      marker));
    place = { ...frame, marker };
    placed?.(place);
    showCursor();
  }

  function showCursor() {
    const reading = shown.series.find((s) => s.kind !== "dots" && s.time[0] <= cursor && cursor <= s.time.at(-1));
    const k = cursor === null || !reading ? -1 : reading.time.findIndex((t, at) => t >= cursor && reading.values[at] != null);
    place.marker.setAttribute("visibility", k < 0 ? "hidden" : "visible");
    if (k < 0) return void (readout.textContent = "");
    for (const end of ["x1", "x2"]) place.marker.setAttribute(end, place.x(reading.time[k]));
    const band = reading.lower ? ` (${degrees(reading.lower[k])} to ${degrees(reading.upper[k])})` : "";
    const when = `${reading.time[k] < 0 ? "−" : ""}${duration(Math.abs(reading.time[k]))}`;
    readout.textContent = `${when}: ${degrees(reading.values[k])} °C${band}`;
  }

  function moveCursor(time) {
    cursor = time === null ? null : clamped(time, ...place.span);
    showCursor();
  }

  /** The time and the temperature under the pointer, kept within the axes. */
  function under({ clientX, clientY }) {
    const corner = box.getBoundingClientRect();
    const { left, right, top, floor, span, range } = place;
    return [clamped(scale([left, right], ...span)(clientX - corner.left), ...span), clamped(scale([floor, top], ...range)(clientY - corner.top), ...range)];
  }

  box.addEventListener("pointermove", (event) => place && moveCursor(under(event)[0]));
  for (const leaving of ["pointerleave", "blur"]) box.addEventListener(leaving, () => place && moveCursor(null));
  box.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -0.02, ArrowRight: 0.02, Home: -1, End: 1 }[event.key];
    if (!step || !place) return;
    event.preventDefault();
    moveCursor((cursor ?? place.span[0]) + step * (place.span[1] - place.span[0]));
  });
  new ResizeObserver(render).observe(box);

  return {
    element: html("figure", {}, box, overlay, html("figcaption", {}, legend, readout)),
    box,
    overlay,
    under,
    draw(content) {
      shown = content;
      const end = content.series[0].values.at(-1);
      const keys = small ? "" : " Arrow keys read off values.";
      box.setAttribute("aria-label", `${description}${end == null ? "" : `, ending at ${degrees(end)} °C`}.${keys}`);
      box.style.setProperty("--strips", `${(content.inputs?.length ?? 0) * (size.strip + size.gap)}px`);
      fill(legend, content.series.map((s) => [s.name && key(s.kind, s.colour, s.name), s.lower && key("band", s.colour, "90 % band")]));
      render();
    },
    /** A control on the chart that follows the pointer and the arrow keys. The axes hold still while it is dragged. */
    handle(attributes, { drag, nudge, release }) {
      const grip = html("div", { tabindex: 0, role: "slider", ...attributes });
      grip.addEventListener("pointerdown", (event) => {
        grip.setPointerCapture(event.pointerId);
        held = true;
      });
      grip.addEventListener("pointermove", (event) => held && grip.hasPointerCapture(event.pointerId) && drag(...under(event)));
      grip.addEventListener("lostpointercapture", () => {
        held = false;
        render();
        release?.();
      });
      grip.addEventListener("keydown", (event) => {
        const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
        if (!way) return;
        event.preventDefault();
        nudge(...way.map((sign) => sign * (event.shiftKey ? 10 : 1)));
      });
      grip.addEventListener("keyup", (event) => event.key.startsWith("Arrow") && release?.());
      return grip;
    },
  };
}

export const key = (kind, colour, name) => html("li", {}, html("i", { class: kind, style: tint(colour) }), name);

function drawBand({ time, lower, upper, colour }, x, y) {
  const outline = [...points(time, upper, x, y), ...points(time, lower, x, y).reverse()];
  return svg("polygon", { class: "band", style: tint(colour), points: outline.join(" ") });
}

function drawSeries({ kind, colour, time, values }, x, y, end) {
  const within = time.filter((t) => t <= end);
  // A line breaks where it has no value, and a value that stands alone shows as a dot.
  const steps = within.map((t, k) => {
    const [spot] = points([t], [values[k]], x, y);
    return !spot ? "" : kind === "dots" || values[k - 1] == null ? `M${spot}h0` : `L${spot}`;
  });
  return svg("path", { class: kind, style: tint(colour), d: steps.join("") });
}

function drawInput({ time, values, name, limits = [] }, x, bottom, { left, strip }, right) {
  const [low, high] = extent([0, ...limits, ...values, !limits.length && values.every((value) => !value) ? 1 : 0]);
  const y = scale([low, high], bottom, bottom - strip);
  const stairs = time.flatMap((t, k) => [`${x(t)},${y(values[k - 1] ?? 0)}`, `${x(t)},${y(values[k] ?? 0)}`]);
  return [
    time.length > 0 && svg("polygon", { class: "power", points: [...stairs, `${x(time.at(-1))},${y(0)}`].join(" ") }),
    limits.map((limit) => svg("line", { class: "limit", x1: left, x2: right, y1: y(limit), y2: y(limit) })),
    [low, high].map((value) => label(left - 8, y(value) + 4, "end", number(value))),
    label(left, bottom - strip - 6, "start", name),
  ];
}

function drawStretch({ begin, end, kind, name }, { x, left, right, top, bottom }) {
  const [from, to] = [begin, end].map((time) => clamped(x(time), left, right));
  const isLate = from > (left + right) / 2;
  return [
    svg("rect", { class: kind, x: from, y: top, width: to - from, height: bottom - top }),
    name && label(isLate ? to - 4 : from + 4, top + 14, isLate ? "end" : "start", name, `${kind}-name`),
  ];
}

function drawUntrained([low, high], { y, left, right, top, floor }) {
  const shade = (from, to, name) => to - from > 14 && [
    svg("rect", { class: "untrained", x: left, y: from, width: right - left, height: to - from }),
    name,
  ];
  // The words stand in the corners that a heating curve leaves free.
  return [
    shade(top, Math.min(y(high), floor), label(left + 5, top + 12, "start", "hotter than it was trained")),
    shade(Math.max(y(low), top), floor, label(right - 5, floor - 4, "end", "colder than it was trained")),
  ];
}
