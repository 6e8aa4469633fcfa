// The project and its history. A project is never changed in place, so a step of undo is one value.
// Its fields are those of `project.py`.

const SESSION_KEY = location.pathname; // the history outlives a reload, but not the tab
const MOST_STEPS = 500;
const STORED_STEPS = 40; // the browser keeps only a few megabytes
const NO_EDITS = Object.freeze([]);

export const TAB = randomId();
export const setup = {}; // the server's description of itself
export const history = { past: [], future: [], number: 0 };
export let project;

const listeners = [];
let gesture = null;

export const onChange = (listener) => listeners.push(listener);
export const firstChanges = () => ({ transpose: "auto", ...setup.firstChanges });
export const layerOf = (guide) => `${guide.part ?? ""}/${guide.verse ?? ""}`;
export const currentEdits = ({ guide, notes } = project) =>
  (guide && notes[layerOf(guide)]) || NO_EDITS;
export const withEdits = (edits, guide = project.guide) => ({
  ...project.notes,
  [layerOf(guide)]: edits,
});

export function startState(description) {
  Object.assign(setup, description);
  const stored = JSON.parse(sessionStorage.getItem(SESSION_KEY));
  project = stored?.project ?? blankProject();
  history.past = stored?.past ?? [];
  history.future = stored?.future ?? [];
  addEventListener("pagehide", storeSession);
}

export function blankProject() {
  return {
    id: randomId(),
    name: "",
    guide: null,
    table: null,
    backing: [],
    voice: "starter",
    voice_digest: null,
    preset: "voice",
    changes: firstChanges(),
    notes: {},
    loop_s: null,
  };
}

export function randomId() {
  const bytes = crypto.getRandomValues(new Uint8Array(8));
  return [...bytes].map((byte) => byte.toString(16).padStart(2, "0")).join("");
}

export function guideKind(guide = project.guide) {
  if (!guide.file) return "text";
  const isScore = setup.scoreSuffixes.some((suffix) => guide.file.key.endsWith(suffix));
  return isScore ? "score" : "recording";
}

/** Changes that name the same `within`, such as one drag, are one step of undo. */
export function change(values, within = null) {
  if (!within || within !== gesture) {
    history.number += 1;
    history.future = [];
    if (project.guide) history.past = [...history.past.slice(-MOST_STEPS), project];
  }
  gesture = within;
  apply({ ...project, ...values });
}

/** As a change, but for a version from the server. An undo must not lead to older ones over it. */
export function takeNewer(version) {
  rewriteHistory(version.id, () => null);
  if (project.id !== version.id) return change(version);
  history.number += 1;
  apply(version);
}

/** Where one listens is saved, but it is no step of undo. */
export const setLoop = (loopS) => apply({ ...project, loop_s: loopS });

/** The server has saved this tab's work under another id, so that another tab's is kept too. */
export function moveToCopy(oldId, id) {
  const moved = (version) => ({ ...version, id, name: `${version.name} (copy)` });
  rewriteHistory(oldId, moved);
  apply(project.id === oldId ? moved(project) : project);
}

/** `rewrite` gives what each step of one project becomes, or null to forget it. */
export function rewriteHistory(id, rewrite) {
  for (const name of ["past", "future"])
    history[name] = history[name]
      .map((each) => (each.id === id ? rewrite(each) : each))
      .filter(Boolean);
}

export const endGesture = () => (gesture = null);
export const undo = () => step(history.past, history.future);
export const redo = () => step(history.future, history.past);

function step(from, to) {
  if (!from.length) return;
  const wanted = from.pop();
  const isSameSong = wanted.id === project.id && wanted.guide?.verse === project.guide?.verse;
  to.push(project);
  history.number += 1;
  gesture = null;
  apply(isSameSong ? { ...wanted, loop_s: project.loop_s } : wanted);
}

function apply(next) {
  project = next;
  for (const listener of listeners) listener();
}

function storeSession() {
  sessionStorage.removeItem(SESSION_KEY);
  const steps = {
    past: history.past.slice(-STORED_STEPS),
    future: history.future.slice(-STORED_STEPS),
  };
  for (const stored of [{ project, ...steps }, { project }]) {
    try {
      return sessionStorage.setItem(SESSION_KEY, JSON.stringify(stored));
    } catch {
      // It does not fit. The project itself is safe on the disk.
    }
  }
}
