// The piano roll: the passage's notes, which can be moved, under the pitch that was sung.

import { byId, clamp, clock, drag, element, noteName, percent, shape } from "./dom.js";
import { change, endGesture, state } from "./state.js";

const FEWEST_ROWS = 18;
const MARGIN_ROWS = 2;
const PIANO = [21, 108];
const STEPS = { ArrowUp: 1, ArrowDown: -1, PageUp: 12, PageDown: -12 };
const bars = new Map(); // by each note's key, so that the focus outlives a new result
let [low, high, passage, held] = [0, 0, [0, 1], null];

export function showRoll(sound, voiceRange) {
  const isElsewhere = String(sound.passage) !== String(passage);
  passage = sound.passage;
  if (!held) fitRows(sound.notes, isElsewhere);
  showKeys(voiceRange);
  showCurve(sound.curve);

  const made = sound.notes.map((note) => Object.assign(bars.get(note.key) ?? newBar(), { note }));
  if (made.length !== bars.size || made.some((bar) => !bar.isConnected)) {
    bars.clear();
    for (const bar of made)
      bars.set(bar.note.key, Object.assign(bar, { tabIndex: bars.size ? -1 : 0 }));
    byId("notes").replaceChildren(...made);
  }
  // A note that has moved again since this result was asked for stays where it is.
  for (const bar of made)
    if (bar !== held && bar.note.move === moveOf(bar)) place(bar, bar.note.sung);
}

const moveOf = (bar) => state.moves[bar.note.key] ?? 0;

/** The rows stay while they hold every note, so that nothing jumps under the hand. */
function fitRows(notes, isElsewhere) {
  const pitches = notes.length ? notes.map((note) => Math.round(note.sung)) : [60];
  const [lowest, highest] = [Math.min(...pitches), Math.max(...pitches)];
  if (!isElsewhere && low < lowest && highest < high) return;
  const margin = Math.max(MARGIN_ROWS, Math.ceil((FEWEST_ROWS - (highest - lowest)) / 2));
  [low, high] = [lowest - margin, highest + margin];
}

function showKeys([lowest, highest]) {
  const rows = [];
  for (let note = low; note <= high; note++) {
    const name = noteName(note);
    const isNamed = !name.includes("#") && (high - low < 36 || name.startsWith("C"));
    rows.push(element("div", {}, isNamed ? name : ""));
    rows.at(-1).classList.toggle("black", name.includes("#"));
    rows.at(-1).classList.toggle("far", note < Math.round(lowest) || note > Math.round(highest));
  }
  byId("keys").replaceChildren(...rows);
}

function showCurve(curve) {
  const points = curve.map((note, x) => (note ? `${curve[x - 1] ? "L" : "M"}${x} ${-note}` : ""));
  byId("curve").setAttribute(
    "viewBox",
    `0 ${-high - 0.5} ${Math.max(1, curve.length - 1)} ${high - low + 1}`,
  );
  byId("curve").replaceChildren(shape("path", { d: points.join("") }));
}

function place(bar, semitones) {
  const [from, to] = passage;
  const [{ startS, endS, text }, rows] = [bar.note, high - low + 1];
  const cents = Math.round(100 * (semitones - Math.round(semitones)));
  bar.semitones = semitones;
  bar.dataset.text = text;
  bar.classList.toggle("moved", moveOf(bar) !== 0);
  bar.title = bar.ariaValueText =
    noteName(semitones) + (cents ? ` ${cents > 0 ? "+" : ""}${cents} cents` : "");
  Object.assign(bar, {
    ariaValueNow: semitones.toFixed(2),
    ariaLabel: `Note at ${clock(startS)} ${text}`.trim(),
  });
  Object.assign(bar.style, {
    left: percent((startS - from) / (to - from)),
    width: percent((endS - startS) / (to - from)),
    top: percent((high - semitones) / rows),
    height: percent(1 / rows),
  });
}

/** Null puts the note back. */
function moveTo(bar, semitones, within) {
  const { key, home } = bar.note;
  const { [key]: _, ...moves } = state.moves;
  if (semitones !== null && semitones !== home) moves[key] = semitones - home;
  if (moves[key] === state.moves[key]) return;
  change({ moves }, within);
  place(bar, semitones ?? home);
}

function newBar() {
  const bar = element("div", {
    role: "slider",
    ariaOrientation: "vertical",
    ariaValueMin: PIANO[0],
    ariaValueMax: PIANO[1],
  });
  bar.onfocus = () => bars.forEach((each) => (each.tabIndex = each === bar ? 0 : -1));
  bar.ondblclick = () => moveTo(bar, null);
  bar.onpointerdown = (down) => {
    const [first, rowHeight] = [bar.semitones, byId("notes").clientHeight / (high - low + 1)];
    const follow = (event) => {
      const rows = (down.clientY - event.clientY) / rowHeight;
      if (held || Math.abs(rows) > 0.2) held = bar;
      if (held)
        moveTo(
          bar,
          clamp(event.shiftKey ? first + rows : Math.round(first + rows), low, high),
          down,
        );
    };
    drag(down, bar, follow, () => {
      held = null;
      endGesture();
      // With the hand gone, the rows may move and a tuning may have the last word.
      byId("notes").dispatchEvent(new Event("released"));
    });
  };
  bar.onkeydown = (event) => {
    // From where it was put, since a tuning may have taken it back to where it was.
    const put = bar.note.home + moveOf(bar);
    if (event.key in STEPS) moveTo(bar, clamp(Math.round(put) + STEPS[event.key], ...PIANO));
    else if (event.key === "Delete" || event.key === "Backspace") moveTo(bar, null);
    else if (event.key === "ArrowLeft") bar.previousSibling?.focus({ preventScroll: true });
    else if (event.key === "ArrowRight") bar.nextSibling?.focus({ preventScroll: true });
    else return;
    event.preventDefault();
  };
  return bar;
}
