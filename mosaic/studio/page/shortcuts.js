// The keyboard. A button's own key is in its `aria-keyshortcuts`; the roll's other keys are here.

import { byId, clamp } from "./dom.js";
import { stepToSemitone, withEdgesMoved, withMoves } from "./editing.js";
import { editSyllable } from "./inspector.js";
import { commit, firstEndingAfter, select, selection, song } from "./song.js";
import { redo, undo } from "./state.js";
import { reveal, view } from "./view.js";

const SEMITONES = { ArrowUp: 1, ArrowDown: -1, PageUp: 12, PageDown: -12 };
const DIRECTIONS = { ArrowLeft: -1, ArrowRight: 1 };
const SAME_KEYS = { "+": "=", Backspace: "Delete" };
const FINE_SEMITONES = 0.1;
const NUDGE_S = 0.02;

document.addEventListener("keydown", (event) => {
  const { key, target } = event;
  const isTyping = target.matches("dialog *, textarea, input:not([type])");
  if (isTyping || document.querySelector("dialog[open]")) return;
  const isHandled = event.ctrlKey || event.metaKey ? onCommandKey(event) : onPlainKey(event);
  // This also keeps a list from jumping to the entry that begins with the key.
  if (isHandled) event.preventDefault();
  if (key === "Enter" && target.matches("#selection input"))
    byId("notes").focus({ preventScroll: true });
});

// A control that was clicked gives up the focus, so that Space plays and does not press it again.
document.addEventListener("click", ({ detail, target }) => {
  if (detail && target.matches("button, summary, [type=checkbox]") && !target.closest("dialog"))
    target.blur();
});

function onCommandKey({ key, shiftKey, target }) {
  const letter = key.toLowerCase();
  if (letter === "z" && !shiftKey) undo();
  else if (letter === "z" || letter === "y") redo();
  else if (letter === "a" && !target.matches("[type=number]")) select(song.notes, selection.active);
  else return false;
  return true;
}

function onPlainKey(event) {
  const { key, target } = event;
  if (target.matches("body, #notes") && !byId("roll").hidden && onRollKey(event)) return true;
  if (event.altKey) return false;
  if (key === " ") return !target.matches("button, summary, [type=checkbox]") && press("Space");
  const isForField = target.matches("[type=number]") && !/^[a-df-z]$/i.test(key);
  return !isForField && press(SAME_KEYS[key] ?? (key.length === 1 ? key.toUpperCase() : key));
}

function press(shortcut) {
  const buttons = [...document.querySelectorAll("[aria-keyshortcuts]")];
  const button = buttons.find((each) => each.getAttribute("aria-keyshortcuts") === shortcut);
  if (!button?.offsetParent) return false;
  button.click();
  return true;
}

function onRollKey({ key, shiftKey, altKey }) {
  if (key in SEMITONES) moveInPitch(SEMITONES[key], shiftKey);
  else if (key in DIRECTIONS && altKey) moveInTime(DIRECTIONS[key], shiftKey ? [1] : [0]);
  else if (key in DIRECTIONS) goTo(activeIndex(DIRECTIONS[key]), shiftKey);
  else if (key === "Home") goTo(0, shiftKey);
  else if (key === "End") goTo(song.notes.length - 1, shiftKey);
  else if (key === "Enter") editSyllable(selection.active);
  else if (key === "Escape") select([]);
  else return false;
  return true;
}

function moveInPitch(semitones, isFine) {
  const isAlone = selection.notes.size === 1;
  const stepOf = (note) =>
    isFine ? FINE_SEMITONES * semitones : semitones + (isAlone ? stepToSemitone(note) : 0);
  commit(withMoves(song.notes, selection.notes, stepOf));
  if (selection.active) reveal(selection.active);
}

function moveInTime(direction, sides) {
  commit(withEdgesMoved(song.notes, selection.notes, sides, direction * NUDGE_S, song.durationS));
}

/** With no note active, the first in sight. */
function activeIndex(step) {
  return selection.active
    ? song.notes.indexOf(selection.active) + step
    : firstEndingAfter(view.startS);
}

/** An extended selection grows from its far end, and shrinks on the way back. */
function goTo(wanted, isExtending) {
  const index = clamp(wanted, 0, song.notes.length - 1);
  const note = song.notes[index];
  if (!note) return;
  const first = song.notes.findIndex((each) => selection.notes.has(each));
  const last = song.notes.findLastIndex((each) => selection.notes.has(each));
  const farEnd = song.notes[first] === selection.active ? last : first;
  const anchor = isExtending && first >= 0 ? farEnd : index;
  select(song.notes.slice(Math.min(anchor, index), Math.max(anchor, index) + 1), note);
  reveal(note);
}
