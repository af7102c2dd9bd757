// The limits of a plan: which inputs it may set, how far and how fast, and how hot anything may get.

import { checkbox, html, numberField, required, rounded, table } from "../dom.js";
import { labelOf } from "../messages.js";

export function limitsEditor({ model, conditions, memory }, changed) {
  const field = (key, label, placeholder) => memory.keep(key, numberField("", { oninput: changed, "aria-label": label, placeholder }));
  const rows = model.conditions.slice(0, model.inputs.length).filter(({ name }) => model.roles[name] !== "ambient").map(({ name, low, high }, k) => {
    const isHeater = !k || model.roles[name] === "heat";
    const usual = [isHeater ? Math.min(0, low) : low, high].map((end) => rounded(end, 4));
    return {
      name,
      usual,
      isSet: memory.keep(`sets ${name}`, checkbox(!k, { onchange: changed, "aria-label": `Plan ${name}` })),
      ends: ["Lowest", "Highest"].map((end, side) => field(`${end} ${name}`, `${end} ${name}`, usual[side])),
      rate: field(`rate ${name}`, `Fastest change of ${name}`, "any"),
    };
  });
  const ceiling = field("ceiling", null, "none");
  const difference = field("difference", null, "any");
  const cautious = memory.keep("cautious", checkbox(false, { onchange: changed }));
  const planned = () => rows.filter(({ isSet }) => isSet.checked);
  const read = (input, options) => required(input, `“${input.getAttribute("aria-label")}”`, options);

  return {
    element: html("section", { class: "stack" },
      html("h2", {}, "Limits"),
      table(["Input", "Lowest", "Highest", "Change a second"], rows.map(({ name, isSet, ends, rate }) =>
        [html("label", { class: "tick" }, rows.length > 1 && isSet, conditions.titleOf(name)), ...ends, rate])),
      html("label", { class: "inline" }, `Ceiling${model.outputs.length > 1 ? " of any temperature" : ""} (°C)`, ceiling),
      html("label", { class: "tick" }, cautious, labelOf("cautious")),
      model.outputs.length > 1 && html("label", { class: "inline" }, `${labelOf("max_difference")} between temperatures (°C)`, difference)),
    planned: () => planned().map(({ name }) => name),
    /** As fields of a request. */
    read() {
      if (!planned().length) throw new Error("Tick an input under “Limits” for the plan to set.");
      const rates = planned().map(({ name, rate }) => [name, read(rate, { empty: Infinity, positive: true })]);
      const limits = planned().map(({ name, ends, usual }) => {
        const [low, high] = ends.map((end, side) => read(end, { empty: usual[side] }));
        if (low >= high) throw new Error(`“Highest” of ${name} must be above its “Lowest”.`);
        return [name, [low, high]];
      });
      const top = required(ceiling, "“Ceiling”", { empty: null });
      return {
        limits: Object.fromEntries(limits),
        rate_limits: Object.fromEntries(rates.filter(([, rate]) => rate < Infinity)),
        ceiling: top,
        cautious: cautious.checked && top !== null,
        max_difference: required(difference, `“${labelOf("max_difference")}”`, { empty: null }),
      };
    },
  };
}
