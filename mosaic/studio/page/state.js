// What decides the sound, with its history. It outlives a reload, but not the tab.

const KEY = location.pathname;
const UNDONE = ["model", "changes", "moves"];

export const FIRST_CHANGES = { transpose: "auto" };
export const state = {
  guide: null,
  voice: "starter",
  model: "voice",
  changes: FIRST_CHANGES,
  moves: {},
  passage: null,
  ...JSON.parse(sessionStorage.getItem(KEY)),
};
export const edits = { past: [], future: [], number: 0 };

const listeners = [];
let gesture = null;

export const onChange = (listener) => listeners.push(listener);
export const request = () => ({ ...state, guide: state.guide?.key });

/** Change the state. Changes that name the same `within`, such as one drag, are one step. */
export function change(values, within = null) {
  if (!within || within !== gesture) {
    edits.number += 1;
    if (UNDONE.some((name) => name in values)) {
      edits.past.push(snapshot());
      edits.future = [];
    }
  }
  if ("guide" in values) Object.assign(edits, { past: [], future: [] });
  gesture = within;
  apply(values);
}

export const endGesture = () => (gesture = null);
export const undo = () => step(edits.past, edits.future);
export const redo = () => step(edits.future, edits.past);

function step(from, to) {
  if (!from.length) return;
  to.push(snapshot());
  edits.number += 1;
  gesture = null;
  apply(from.pop());
}

const snapshot = () => Object.fromEntries(UNDONE.map((name) => [name, state[name]]));

function apply(values) {
  Object.assign(state, values);
  sessionStorage.setItem(KEY, JSON.stringify(state));
  for (const listener of listeners) listener();
}
