// What was set on a model's screen, kept in this browser so that a reload finds it again.

const keyOf = (modelId) => `genmodel-model-${modelId}`;

// Storage can be full or forbidden. The page then merely forgets.
function tried(work) {
  try {
    return work();
  } catch {
    return null;
  }
}

export const forget = (modelId) => tried(() => localStorage.removeItem(keyOf(modelId)));

export function memoryOf(modelId) {
  const values = new Map(tried(() => [...new Map(JSON.parse(localStorage.getItem(keyOf(modelId))))]));
  const memory = {
    get: (key) => values.get(key),
    set(key, value) {
      values.set(key, value);
      tried(() => localStorage.setItem(keyOf(modelId), JSON.stringify([...values])));
    },
    /** Give a control its remembered value, and remember what it is given from now on. */
    keep(key, control) {
      const property = control.type === "checkbox" ? "checked" : "value";
      const isOffered = !control.options || [...control.options].some(({ value }) => value === values.get(key));
      if (values.has(key) && isOffered) control[property] = values.get(key);
      control.addEventListener("input", () => memory.set(key, control[property]));
      return control;
    },
  };
  return memory;
}
