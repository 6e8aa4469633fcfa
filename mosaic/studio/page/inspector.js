// The bar under the roll that edits the selected notes, and the field for one syllable.

import { byId, clamp, counted, setText } from "./dom.js";
import { joined, restored, split, stepToSemitone, withMoves, withValues } from "./editing.js";
import { pitchText } from "./roll.js";
import {
  commit,
  firstEndingAfter,
  onSong,
  pitchOf,
  select,
  selectedNotes,
  selection,
  song,
} from "./song.js";
import { showNotice } from "./server.js";
import { guideKind, setLoop, undo } from "./state.js";
import { playheadS } from "./transport.js";
import { onDraw, reveal, view, xOf, yOf } from "./view.js";

// Each field's name in an edit, and the value that changes nothing.
const FIELDS = {
  "note-level": ["level_db", 0],
  "note-vibrato": ["vibrato", 1],
  "note-cents": ["vibrato_cents", 0],
};
const LOOP_MARGIN_S = 0.4;
const SYLLABLE_PX = [110, 28];

const syllable = byId("syllable");
let typedNote = null;

const areMuted = () => selectedNotes().every((note) => note.edit?.is_muted);

onSong(() => {
  const notes = selectedNotes();
  byId("hint").hidden = notes.length > 0;
  byId("selection").hidden = !notes.length;
  if (!notes.length) return;
  const name = pitchText(pitchOf(notes[0])).replace(" cents", "");
  setText("selection-name", notes.length > 1 ? counted(notes.length, "note") : name);
  for (const [id, [field, usual]] of Object.entries(FIELDS)) {
    const values = new Set(notes.map((note) => note.edit?.[field] ?? usual));
    const shown = `${notes[0].sourceS[0]} ${[...values]}`;
    // An answer that arrives must not wipe what is being typed.
    if (byId(id).dataset.shown !== shown) byId(id).value = values.size === 1 ? [...values][0] : "";
    byId(id).dataset.shown = shown;
  }
  byId("mute").ariaPressed = areMuted();
  byId("join").disabled = notes.length < 2;
  byId("restore").disabled = !notes.some((note) => note.edit);
});

for (const [id, [field]] of Object.entries(FIELDS)) {
  byId(id).onchange = ({ target }) => {
    if (Number.isNaN(target.valueAsNumber)) return;
    const value = clamp(target.valueAsNumber, Number(target.min), Number(target.max));
    target.value = value;
    commit(withValues(song.notes, selection.notes, () => ({ [field]: value })));
  };
}

byId("snap").onclick = () => commit(withMoves(song.notes, selection.notes, stepToSemitone));
byId("join").onclick = () => {
  const valuesOf = ({ edit }) => [
    edit?.move_semitones ?? 0,
    edit?.level_db ?? 0,
    Boolean(edit?.is_muted),
  ];
  const areAlike = new Set(selectedNotes().map((note) => String(valuesOf(note)))).size === 1;
  commit(joined(song.notes, selection.notes));
  if (!areAlike)
    showNotice("The joined note has the move and the level of its first note.", { Undo: undo });
};
byId("restore").onclick = () => commit(restored(song.notes, selection.notes));
byId("mute").onclick = () => {
  const isMuted = !areMuted();
  commit(withValues(song.notes, selection.notes, () => ({ is_muted: isMuted })));
};
byId("split").onclick = () => {
  const timeOf = ({ sungS: [startS, endS] }) =>
    startS < playheadS() && playheadS() < endS ? playheadS() : (startS + endS) / 2;
  const ends = new Set(selectedNotes().map((note) => note.sourceS[1]));
  commit(split(song.notes, selection.notes, timeOf));
  select(song.notes.filter((note) => ends.has(note.sourceS[1]))); // the later halves
};
byId("loop-notes").onclick = () => {
  const notes = selectedNotes();
  const endS = Math.min(notes.at(-1).sungS[1] + LOOP_MARGIN_S, song.durationS);
  setLoop([Math.max(0, notes[0].sungS[0] - LOOP_MARGIN_S), endS]);
};

/** Only a score has syllables. Enter keeps the new one, Tab goes on to the next, Escape leaves. */
export function editSyllable(note) {
  if (!note || guideKind() !== "score") return;
  select([note]);
  reveal(note);
  typedNote = note;
  syllable.value = note.text;
  syllable.hidden = false;
  placeSyllable();
  syllable.focus({ preventScroll: true });
  syllable.select();
}

function placeSyllable() {
  if (!typedNote) return;
  const [widthPx, heightPx] = SYLLABLE_PX;
  syllable.style.left = `${clamp(xOf(typedNote.sungS[0]), 0, view.widthPx - widthPx)}px`;
  syllable.style.top = `${clamp(yOf(pitchOf(typedNote) + 0.5) - heightPx, 0, view.heightPx - heightPx)}px`;
}
onDraw(placeSyllable);

/** Returns the number of its note. */
function closeSyllable({ isKept }) {
  if (!typedNote) return -1;
  const index = firstEndingAfter(typedNote.sourceS[0], "sourceS");
  const note = song.notes[index];
  const text = syllable.value.trim();
  typedNote = null;
  syllable.hidden = true;
  if (isKept && note && text !== note.text) {
    const notes = withValues(song.notes, new Set([note]), () => ({ text }));
    commit(notes.with(index, { ...notes[index], text }));
  }
  return index;
}

syllable.onblur = () => closeSyllable({ isKept: true });
syllable.onkeydown = (event) => {
  if (event.isComposing || !["Enter", "Escape", "Tab"].includes(event.key)) return;
  event.preventDefault();
  event.stopPropagation();
  const index = closeSyllable({ isKept: event.key !== "Escape" });
  byId("notes").focus({ preventScroll: true });
  if (event.key === "Tab") editSyllable(song.notes[index + (event.shiftKey ? -1 : 1)]);
};
