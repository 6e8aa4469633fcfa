// The song's notes as the server last found them, which of them are selected, and how an edited
// list of them becomes the project's edits.
//
// A note has `sourceS`, its span in the guide; `sungS`, its span once its edges are moved; `home`,
// its pitch before any move; `tuning`, what Tune adds; `text`; and `edit`, as in a notes file.

import { rounded } from "./dom.js";
import { change, currentEdits, project, withEdits } from "./state.js";

const EMPTY = {
  notes: [],
  curve: [],
  bars: [],
  parts: [],
  levels: [],
  noteSeconds: [],
  durationS: 1,
};

export const song = { ...EMPTY };
export const selection = { notes: new Set(), active: null };

// The notes that go with each list of edits, so that undo needs no answer from the server.
const known = new WeakMap();
const listeners = [];
let unplacedEdits = []; // which lie after this guide's end, and are kept for another

export const onSong = (listener) => listeners.push(listener);
export const moveOf = (note) => note.edit?.move_semitones ?? 0;
export const pitchOf = (note) => note.home + moveOf(note) + note.tuning;
export const selectedNotes = () => song.notes.filter((note) => selection.notes.has(note));

const identityOf = ({ id, guide }) =>
  JSON.stringify([id, guide?.file, guide?.text, guide?.part, guide?.verse]);

export function clearSong() {
  Object.assign(song, EMPTY, { identity: "" });
  select([]);
}

/** `found` is the server's answer to a project that had these `edits`. */
export function takeSong(found, sent, edits) {
  const own = JSON.stringify(edits) === JSON.stringify(currentEdits()) ? currentEdits() : edits;
  const notes = found.notes.map((note) => ({ ...note, edit: own[note.edit] ?? null }));
  const identity = identityOf(sent);
  const isNewSong = identity !== song.identity;
  if (isNewSong) Object.assign(selection, { notes: new Set(), active: null });
  Object.assign(song, found, { identity });
  known.set(own, { identity, notes });
  showNotes(notes, own, isNewSong);
}

/** Show the notes of the project's edits at once, if they are known. Returns whether they are. */
export function recallNotes() {
  const found = known.get(currentEdits());
  const isKnown = found?.identity === identityOf(project) && found.identity === song.identity;
  if (isKnown && found.notes !== song.notes) showNotes(found.notes, currentEdits());
  return isKnown;
}

/** Make these the song's notes. Until the server has answered for this guide, nothing changes. */
export function commit(notes, within = null) {
  if (!recallNotes()) return;
  const placed = notes.filter((note) => note.edit).map((note) => note.edit);
  const edits = [...placed, ...unplacedEdits];
  if (JSON.stringify(edits) === JSON.stringify(currentEdits())) return;
  known.set(edits, { identity: song.identity, notes });
  change({ notes: withEdits(edits) }, within);
}

/** The note with an edit that has these values too. */
export function edited(note, values = {}) {
  const { sourceS, sungS } = note;
  const edit = {
    ...note.edit,
    ...values,
    start_s: sourceS[0],
    end_s: sourceS[1],
    start_shift_s: rounded(sungS[0] - sourceS[0]),
    end_shift_s: rounded(sungS[1] - sourceS[1]),
  };
  return { ...note, edit };
}

/** `active` is the note that the arrow keys go on from. */
export function select(notes, active = notes.at(-1) ?? null) {
  selection.notes = new Set(notes);
  selection.active = active;
  for (const listener of listeners) listener({});
}

/** The number of the first note that is sung until after `timeS`. */
export function firstEndingAfter(timeS, span = "sungS", notes = song.notes) {
  let low = 0;
  let high = notes.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (notes[middle][span][1] > timeS) high = middle;
    else low = middle + 1;
  }
  return low;
}

function showNotes(notes, edits, isNewSong = false) {
  const placed = new Set(notes.map((note) => note.edit));
  unplacedEdits = edits.filter((edit) => !placed.has(edit));
  const successor = ({ sourceS }) =>
    notes[firstEndingAfter((sourceS[0] + sourceS[1]) / 2, "sourceS", notes)];
  selection.notes = new Set([...selection.notes].map(successor).filter(Boolean));
  selection.active = (selection.active && successor(selection.active)) ?? null;
  song.notes = notes;
  for (const listener of listeners) listener({ isNewSong, hasNewNotes: true });
}
