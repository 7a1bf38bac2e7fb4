// The view, which lives in the page's address and nowhere else.

const listeners = [];
const SAVE_AFTER_MS = 150;
let parameters = new URLSearchParams(location.search);
let saving;

export function get(key) {
  return parameters.get(key);
}

// The value if it is one of `options`, and otherwise the first of those.
export function choice(key, options) {
  return options.includes(get(key)) ? get(key) : options[0];
}

export function numbers(key, count) {
  const values = (get(key) ?? "").split(",").map((each) => (each.trim() ? Number(each) : NaN));
  return values.length === count && values.every(Number.isFinite) ? values : null;
}

// A null removes its key. A `step` is one that the Back button should undo.
export function set(changes, { step = false, quietly = false } = {}) {
  if (step) save("replaceState");
  for (const [key, value] of Object.entries(changes)) {
    if (value === null) parameters.delete(key);
    else parameters.set(key, value);
  }
  clearTimeout(saving);
  // Browsers refuse a history that changes as fast as a slider moves.
  if (step) save("pushState");
  else saving = setTimeout(save, SAVE_AFTER_MS, "replaceState");
  if (!quietly) notify();
}

export function clear(kept) {
  set({ ...Object.fromEntries([...parameters.keys()].map((key) => [key, null])), ...kept }, { step: true });
}

export function watch(listener) {
  listeners.push(listener);
}

export function notify() {
  listeners.forEach((listener) => listener());
}

function save(method) {
  history[method](null, "", `?${parameters}`);
}

addEventListener("popstate", () => {
  clearTimeout(saving);
  parameters = new URLSearchParams(location.search);
  notify();
});
