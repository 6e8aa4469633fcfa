// Draws the piano roll: the keys, the ruler, the notes in sight, and the pitch that is sung.

import { byId, clock, element, noteName, percent } from "./dom.js";
import { pitchOf, selection, song } from "./song.js";
import { PITCHES, onDraw, pxPerS, shownS, view, visibleNotes, xOf, yOf } from "./view.js";
import { voiceFacts } from "./voices.js";

export const EDGE_PX = 6;
export const stroke = new Map(); // the pitch that is being drawn, by frame

const FRAME_RATE = 100;
const TICKS_S = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1200];
const TICK_PX = 70;
const BAR_LABEL_PX = 34;
const LABEL_PX = 15; // its height
const LEAST_LABEL_PX = 9; // its width
const NAMED_ROW_PX = 11;
const LEAST_CURVE_PX_A_SECOND = 12; // further out, the curve would only hide the notes

const bars = new Map(); // the element of each note in sight
let barScale = "";
let keysShown = "";

export const noteOf = (target) => target.closest("#notes div")?.note;

export function pitchText(pitch) {
  const cents = Math.round(100 * (pitch - Math.round(pitch)));
  return noteName(pitch) + (cents ? ` ${cents > 0 ? "+" : ""}${cents} cents` : "");
}

onDraw(() => {
  const marks = rulerMarks();
  drawRuler(marks);
  if (byId("roll").hidden) return;
  drawKeys();
  drawGrid(marks);
  drawNotes();
  drawCurve();
  Object.assign(byId("thumb").style, {
    left: percent(view.startS / song.durationS),
    width: percent(Math.min(1, view.lengthS / song.durationS)),
  });
});

/** As [time, label]: a score's bars, or else round times. A bar with no room has no label. */
function rulerMarks() {
  const [fromS, toS] = shownS();
  const scale = view.widthPx / (toS - fromS);
  if (song.bars.length) {
    const barPx = (scale * song.durationS) / song.bars.length;
    const every = 2 ** Math.max(0, Math.ceil(Math.log2(BAR_LABEL_PX / barPx)));
    const labelled = song.bars.map(([timeS, number], index) => [
      timeS,
      index % every ? "" : number,
    ]);
    return labelled.filter(
      ([timeS, label]) => fromS <= timeS && timeS < toS && (label || every <= 4),
    );
  }
  const stepS = TICKS_S.find((each) => each * scale >= TICK_PX) ?? TICKS_S.at(-1);
  const marks = [];
  for (let count = Math.ceil(fromS / stepS); count * stepS < toS; count++) {
    const label = clock(count * stepS);
    marks.push([count * stepS, stepS < 1 ? label : label.slice(0, -2)]);
  }
  return marks;
}

function drawRuler(marks) {
  const [fromS, toS] = shownS();
  const shareOf = (timeS) => (timeS - fromS) / (toS - fromS);
  const ticks = marks
    .filter(([, label]) => label)
    .map(([timeS, label]) => {
      const tick = element("span", {}, label);
      tick.style.left = percent(shareOf(timeS));
      return tick;
    });
  byId("ticks").replaceChildren(...ticks);
  Object.assign(byId("ruler-loop").style, {
    left: percent(shareOf(view.loopS[0])),
    width: percent(shareOf(view.loopS[1]) - shareOf(view.loopS[0])),
  });
}

/** Rows that the voice does not reach are darker. */
function drawKeys() {
  const [lowest, highest] = voiceFacts.range.map(Math.round);
  byId("keys").style.translate = `0 ${yOf(PITCHES[1] + 0.5)}px`;
  const shown = `${view.rowPx} ${lowest} ${highest}`;
  if (shown === keysShown) return;
  keysShown = shown;
  const rows = [];
  for (let pitch = PITCHES[1]; pitch >= PITCHES[0]; pitch--) {
    const name = noteName(pitch);
    const isNamed = !name.includes("#") && (view.rowPx >= NAMED_ROW_PX || name.startsWith("C"));
    const row = element("div", {}, isNamed ? name : "");
    row.classList.toggle("black", name.includes("#"));
    row.classList.toggle("far", pitch < lowest || pitch > highest);
    rows.push(row);
  }
  byId("roll").style.setProperty("--row-height", `${view.rowPx}px`);
  byId("keys").replaceChildren(...rows);
}

function drawGrid(marks) {
  const pen = clearedCanvas("grid");
  pen.fillStyle = song.bars.length ? "#ffffff26" : "#ffffff12";
  for (const [timeS] of marks) pen.fillRect(Math.round(xOf(timeS)), 0, 1, view.heightPx);
  pen.fillStyle = "#00000048"; // over what lies outside the loop
  pen.fillRect(0, 0, Math.max(0, xOf(view.loopS[0])), view.heightPx);
  pen.fillRect(Math.max(0, xOf(view.loopS[1])), 0, view.widthPx, view.heightPx);
}

/** Scrolling only shifts their container. They are placed anew when the zoom changes. */
function drawNotes() {
  const shown = visibleNotes();
  const scale = `${pxPerS()} ${view.rowPx}`;
  const kept = new Set(shown);
  for (const [note, bar] of bars) {
    if (kept.has(note)) continue;
    bar.remove();
    bars.delete(note);
  }
  let following = null;
  const worded = []; // the notes with syllables after this one, the nearest last
  for (const note of shown.toReversed()) {
    const isNew = !bars.has(note);
    if (isNew) bars.set(note, byId("notes").insertBefore(newBar(note), following));
    const bar = bars.get(note);
    const isInTheWay = (other) => Math.abs(pitchOf(other) - pitchOf(note)) * view.rowPx < LABEL_PX;
    const nextStartS = (note.text && worded.findLast(isInTheWay)?.sungS[0]) || Infinity;
    if (isNew || scale !== barScale || bar.nextStartS !== nextStartS) place(bar, nextStartS);
    if (bar.ariaSelected !== String(selection.notes.has(note)))
      bar.ariaSelected = selection.notes.has(note);
    following = bar;
    if (note.text) worded.push(note);
  }
  barScale = scale;
  byId("notes").style.translate = `${xOf(0)}px ${yOf(PITCHES[1])}px`;
  byId("notes").setAttribute("aria-activedescendant", bars.get(selection.active)?.id ?? "");
}

function newBar(note) {
  const title = pitchText(pitchOf(note));
  const state = note.edit?.is_muted ? "muted" : note.edit ? "edited" : "";
  const bar = element("div", {
    note,
    title,
    role: "option",
    id: `note-${note.sourceS[0]}`,
    className: state,
  });
  bar.ariaLabel = [`${title} at ${clock(note.sungS[0])}`, note.text, state]
    .filter(Boolean)
    .join(", ");
  if (note.text) bar.append(element("span", {}, note.text));
  return bar;
}

/** A syllable has the room up to the next one at its height, so that two never overlap. */
function place(bar, nextStartS) {
  const [startS, endS] = bar.note.sungS;
  const widthPx = (endS - startS) * pxPerS();
  bar.nextStartS = nextStartS;
  bar.classList.toggle("wide", widthPx >= 3 * EDGE_PX);
  Object.assign(bar.style, {
    left: `${startS * pxPerS()}px`,
    width: `${widthPx}px`,
    top: `${(PITCHES[1] - pitchOf(bar.note) - 0.5) * view.rowPx}px`,
  });
  if (bar.firstChild) {
    const roomPx = Math.min((nextStartS - startS) * pxPerS() - 2, view.widthPx);
    bar.firstChild.hidden = roomPx < LEAST_LABEL_PX;
    bar.firstChild.style.maxWidth = `${Math.max(roomPx, 0)}px`;
  }
}

function drawCurve() {
  const pen = clearedCanvas("curve");
  const first = Math.floor(view.startS * FRAME_RATE);
  const last = Math.ceil((view.startS + view.lengthS) * FRAME_RATE);
  const line = (pitchAt, colour, width) => {
    pen.beginPath();
    for (let frame = first; frame <= last; frame++) {
      if (!pitchAt(frame)) continue;
      const point = [xOf(frame / FRAME_RATE), yOf(pitchAt(frame))];
      if (frame > first && pitchAt(frame - 1)) pen.lineTo(...point);
      else pen.moveTo(...point);
    }
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
    pen.stroke();
  };
  if (pxPerS() >= LEAST_CURVE_PX_A_SECOND) line((frame) => song.curve[frame], "#ffffffd8", 1.2);
  if (stroke.size) line((frame) => stroke.get(frame), "#7fe0ff", 2);
}

function clearedCanvas(id) {
  const canvas = byId(id);
  const width = Math.round(view.widthPx * devicePixelRatio);
  const height = Math.round(view.heightPx * devicePixelRatio);
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, view.widthPx, view.heightPx);
  return pen;
}
