// Temperature over time, with the power in a strip below, drawn as SVG at the size of its box.

import { degrees, duration, fill, html, number, svg } from "./dom.js";

const MARGIN = { left: 50, right: 12, top: 22, bottom: 38 };
const POWER_STRIP = 62;
const GAP = 30;

function ticks(low, high, count) {
  const rough = (high - low) / count;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough * 0.999);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => (first + k) * step);
}

function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) if (value != null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  if (low > high) return [0, 1];
  const least = Math.abs(high) * 1e-6 + 1e-9;
  return high - low > least ? [low, high] : [low - 0.5 - least, high + 0.5 + least];
}

const scale = ([low, high], from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);
const points = (xs, ys, x, y) => xs.flatMap((t, k) => (ys[k] == null ? [] : `${x(t).toFixed(1)},${y(ys[k]).toFixed(1)}`));
const label = (x, y, anchor, text) => svg("text", { x, y, "text-anchor": anchor }, text);

/**
 * `draw` takes {series, power, cover, level, timeLabel}. A series is {name, kind, colour, time, values}, with
 * `lower` and `upper` for a band; its kind is "line", "dashed" or "dots". The temperature axis always includes
 * `cover`, so that it holds still while a slider moves. The pointer and the arrow keys read off values.
 */
export function chart(description) {
  const box = html("div", { class: "plot", tabindex: 0, role: "img" });
  const legend = html("ul", { class: "legend" });
  const readout = html("p", { class: "readout", role: "status" });
  let shown = null;
  let cursor = null;
  let place = null;

  function render() {
    const [width, height] = [box.clientWidth, box.clientHeight];
    if (!shown || !width) return;
    const { series, power, cover = [], level, timeLabel = "Time" } = shown;
    const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
    const floor = power ? bottom - POWER_STRIP - GAP : bottom;
    const span = extent(series.filter((s) => !s.clipped).flatMap((s) => [s.time[0], s.time.at(-1)]));
    const [low, high] = extent([...cover, level, ...series.flatMap((s) => [s.values, s.lower ?? [], s.upper ?? []].flat())]);
    const range = [low - (high - low) * 0.03, high + (high - low) * 0.04];
    const [x, y] = [scale(span, MARGIN.left, right), scale(range, floor, MARGIN.top)];
    const [unit, seconds] = span[1] - span[0] > 18_000 ? ["h", 3600] : span[1] - span[0] > 2_400 ? ["min", 60] : ["s", 1];
    const rule = (value, kind) => svg("line", { class: kind, x1: MARGIN.left, x2: right, y1: y(value), y2: y(value) });
    const marker = svg("line", { class: "cursor", y1: MARGIN.top, y2: bottom, visibility: "hidden" });
    fill(box, svg("svg", { width, height, "aria-hidden": "true" },
      ticks(...range, 6).map((value) => [rule(value, "grid"), label(MARGIN.left - 8, y(value) + 4, "end", number(value, 6))]),
      ticks(span[0] / seconds, span[1] / seconds, Math.max(5, width / 90))
        .map((value) => label(x(value * seconds), bottom + 17, "middle", number(value, 6))),
      svg("line", { class: "axis", x1: MARGIN.left, x2: right, y1: bottom, y2: bottom }),
      label(MARGIN.left - 8, 11, "end", "°C"),
      label((MARGIN.left + right) / 2, height - 3, "middle", `${timeLabel} (${unit})`),
      level != null && rule(level, "level"),
      series.map((s) => s.lower && drawBand(s, x, y)),
      series.toReversed().map((s) => drawSeries(s, x, y, span[1])),
      power && drawPower(power, x, bottom),
      marker));
    place = { x, marker, span, right };
    showCursor();
  }

  function showCursor() {
    const reading = shown.series.filter((s) => s.kind !== "dots" && s.time[0] <= cursor && cursor <= s.time.at(-1))[0];
    const visible = cursor !== null && reading;
    place.marker.setAttribute("visibility", visible ? "visible" : "hidden");
    if (!visible) return void (readout.textContent = "");
    const k = reading.time.findIndex((t) => t >= cursor);
    for (const end of ["x1", "x2"]) place.marker.setAttribute(end, place.x(reading.time[k]));
    const band = reading.lower ? ` (${degrees(reading.lower[k])} to ${degrees(reading.upper[k])})` : "";
    const when = `${reading.time[k] < 0 ? "−" : ""}${duration(Math.abs(reading.time[k]))}`;
    readout.textContent = `${when}: ${degrees(reading.values[k])} °C${band}`;
  }

  function moveCursor(share) {
    if (!place) return;
    const [first, last] = place.span;
    cursor = share === null ? null : Math.min(last, Math.max(first, first + share * (last - first)));
    showCursor();
  }

  box.addEventListener("pointermove", (event) => {
    if (place) moveCursor((event.clientX - box.getBoundingClientRect().left - MARGIN.left) / (place.right - MARGIN.left));
  });
  for (const leaving of ["pointerleave", "blur"]) box.addEventListener(leaving, () => moveCursor(null));
  box.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -0.02, ArrowRight: 0.02, Home: -1, End: 1 }[event.key];
    if (!step || !place) return;
    event.preventDefault();
    moveCursor(((cursor ?? place.span[0]) - place.span[0]) / (place.span[1] - place.span[0]) + step);
  });
  new ResizeObserver(render).observe(box);

  return {
    element: html("figure", {}, box, html("figcaption", {}, legend, readout)),
    draw(content) {
      shown = content;
      const end = content.series[0].values.at(-1);
      box.setAttribute("aria-label", `${description}${end == null ? "" : `, ending at ${degrees(end)} °C`}. Arrow keys read off values.`);
      fill(legend, content.series.map((s) => [key(s.kind, s.colour, s.name), s.lower && key("band", s.colour, "90 % band")]));
      render();
    },
  };
}

const tint = (colour) => ({ "--colour": `var(--${colour})` });
const key = (kind, colour, name) => html("li", {}, html("i", { class: kind, style: tint(colour) }), name);

function drawBand({ time, lower, upper, colour }, x, y) {
  const outline = [...points(time, upper, x, y), ...points(time, lower, x, y).reverse()];
  return svg("polygon", { class: "band", style: tint(colour), points: outline.join(" ") });
}

function drawSeries({ kind, colour, time, values }, x, y, end) {
  const spots = points(time.filter((t) => t <= end), values, x, y);
  if (kind === "dots") return svg("path", { class: kind, style: tint(colour), d: spots.map((spot) => `M${spot}h0`).join("") });
  return svg("polyline", { class: kind, style: tint(colour), points: spots.join(" ") });
}

function drawPower({ time, values, name }, x, bottom) {
  const [low, high] = extent([0, ...values, values.every((value) => value === 0) ? 1 : 0]);
  const y = scale([low, high], bottom, bottom - POWER_STRIP);
  const stairs = time.flatMap((t, k) => [k ? `${x(t)},${y(values[k - 1])}` : `${x(t)},${y(0)}`, `${x(t)},${y(values[k])}`]);
  return [
    time.length > 0 && svg("polygon", { class: "power", points: [...stairs, `${x(time.at(-1))},${y(0)}`].join(" ") }),
    [low, high].map((value) => label(MARGIN.left - 8, y(value) + 4, "end", number(value))),
    label(MARGIN.left, bottom - POWER_STRIP - 7, "start", name),
  ];
}
