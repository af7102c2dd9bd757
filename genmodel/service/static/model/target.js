// A target curve: points that straight lines join, typed into a table or dragged on the chart.

import { button, clamped, fill, html, numberField, required, rounded, snapped, stepOf, table, typed } from "../dom.js";

const MOST_POINTS = 50;

/** `unit` is as `timeUnit` gives it. `changed` is called at each edit. */
export function targetEditor(plot, [unit, seconds], memory, changed) {
  const editor = html("div", { class: "steps" });
  // Each has the fields of its time and its temperature, and its grip on the chart.
  const points = [];
  let place = null;

  const valuesOf = ({ fields }) => [typed(fields[0]) * seconds, typed(fields[1])];
  const steps = () => [stepOf((place.span[1] - place.span[0]) / seconds), stepOf(place.range[1] - place.range[0])];

  function edited() {
    memory.set("points", points.map(({ fields }) => fields.map(({ value }) => value)));
    changed();
  }

  /** Between its neighbours, and on round numbers. */
  function move(point, time, temperature) {
    const [across, up] = steps();
    const [before, after] = [-1, 1].map((side) => points[points.indexOf(point) + side]).map((other) => other && typed(other.fields[0]));
    const limits = [Number.isFinite(before) ? before + across : 0, Number.isFinite(after) ? after - across : Infinity];
    if (limits[0] <= limits[1]) point.fields[0].value = rounded(clamped(snapped(time / seconds, across), ...limits), 12);
    point.fields[1].value = snapped(temperature, up);
    edited();
  }

  function pointAt(values) {
    const point = { fields: values.map((value) => numberField(value, { oninput: edited })) };
    point.grip = plot.handle({ class: "point" }, {
      drag: (time, temperature) => move(point, time, temperature),
      nudge: (right, up) => move(point, valuesOf(point)[0] + right * steps()[0] * seconds, valuesOf(point)[1] + up * steps()[1]),
    });
    return point;
  }

  function layOut() {
    fill(editor, table(["Point", `Time (${unit})`, "Target (°C)", ""], points.map((point, k) => {
      ["Time", "Target"].forEach((name, column) => point.fields[column].setAttribute("aria-label", `${name} of point ${k + 1}`));
      point.grip.setAttribute("aria-label", `Point ${k + 1} of the target`);
      const remove = () => {
        points.splice(k, 1);
        layOut();
        points[Math.min(k, points.length - 1)].fields[0].focus();
        edited();
      };
      return [k + 1, ...point.fields, points.length > 1 && button("Remove", remove, { class: "quiet", "aria-label": `Remove point ${k + 1}` })];
    })));
    fill(plot.overlay, points.map(({ grip }) => grip));
    add.disabled = points.length >= MOST_POINTS;
  }

  function insert(time, temperature) {
    const point = pointAt([time, temperature]);
    const later = points.findIndex((other) => typed(other.fields[0]) > time);
    points.splice(later < 0 ? points.length : later, 0, point);
    layOut();
    edited();
    return point;
  }

  const add = button("Add a point", () => {
    const [time, temperature] = points.at(-1).fields.map(typed);
    insert(rounded(1.25 * time, 3) || 1, Number.isFinite(temperature) ? temperature : 20).fields[0].focus();
  });
  plot.box.addEventListener("dblclick", (event) => {
    if (!place || plot.overlay.hidden || add.disabled) return;
    const [time, temperature] = plot.under(event);
    const at = snapped(time / seconds, steps()[0]);
    if (points.every(({ fields }) => typed(fields[0]) !== at)) insert(at, snapped(temperature, steps()[1]));
  });

  return {
    element: html("div", { class: "stack" },
      html("p", { class: "soft small" }, "Drag a point on the chart, or double-click to add one. Before the first point, any temperature will do."),
      editor, html("div", {}, add)),
    isEmpty: () => !points.length,
    /** Rows of a time in `unit` and a temperature. */
    set(rows) {
      points.splice(0, Infinity, ...rows.map(pointAt));
      layOut();
    },
    /** Pairs of s and °C, or an error that names the field at fault. */
    read() {
      const pairs = points.map(({ fields }, k) => [required(fields[0], `“Time” of point ${k + 1}`) * seconds, required(fields[1], `“Target” of point ${k + 1}`)]);
      const wrong = pairs.findIndex(([time], k) => (k ? time <= pairs[k - 1][0] : time < 0));
      if (wrong < 0) return pairs;
      points[wrong].fields[0].setAttribute("aria-invalid", "true");
      throw new Error(`“Time” of point ${wrong + 1} must be ${wrong ? `later than that of point ${wrong}` : "0 or more"}.`);
    },
    placed(scales) {
      place = scales;
      for (const point of points) {
        const [time, temperature] = valuesOf(point);
        point.grip.hidden = Number.isNaN(time + temperature);
        Object.assign(point.grip.style, { left: `${place.x(time)}px`, top: `${place.y(temperature)}px` });
        point.grip.setAttribute("aria-valuenow", temperature);
        point.grip.setAttribute("aria-valuetext", `${temperature} °C at ${point.fields[0].value} ${unit}`);
      }
    },
  };
}
