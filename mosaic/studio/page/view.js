// Which part of the song the roll shows, and the way between its pixels and times or pitches.

import { byId, clamp } from "./dom.js";
import { firstEndingAfter, onSong, pitchOf, song } from "./song.js";

export const PITCHES = [12, 120];

const SHORTEST_VIEW_S = 0.5;
const LONGEST_FIRST_VIEW_S = 20; // of a long loop, so that its notes can still be grabbed
const ROW_PX = [5, 40];
const FITTED_ROW_PX = [9, 24];
const SHORTEST_FITTED_S = 0.08; // a shorter note is often an error
const MARGIN_ROWS = 3;
const MARGIN_SHARE = 0.03;
const STRAY_SHARE = 0.03; // of the notes, at each end, need not fit: they would squeeze the rest

export const view = {
  startS: 0,
  lengthS: 10,
  topPitch: 72,
  rowPx: 16,
  widthPx: 1,
  heightPx: 1,
  loopS: [0, 1],
};

const painters = [];
let frame = 0;

export const onDraw = (painter) => painters.push(painter);
export const pxPerS = () => view.widthPx / view.lengthS;
export const xOf = (timeS) => (timeS - view.startS) * pxPerS();
export const yOf = (pitch) => (view.topPitch - pitch) * view.rowPx;

/** The times that the ruler spans. The pictures are of the loop. */
export const shownS = () =>
  byId("roll").hidden ? view.loopS : [view.startS, view.startS + view.lengthS];

export function pointOf(event) {
  const box = byId("area").getBoundingClientRect();
  const x = event.clientX - box.left;
  const y = event.clientY - box.top;
  return { x, y, timeS: view.startS + x / pxPerS(), pitch: view.topPitch - y / view.rowPx };
}

/** Soon, and only once however often it is asked for. */
export function redraw() {
  frame ||= requestAnimationFrame(drawNow);
}

export function setView(values) {
  Object.assign(view, values);
  view.lengthS = clamp(view.lengthS, SHORTEST_VIEW_S, Math.max(song.durationS, SHORTEST_VIEW_S));
  view.startS = clamp(view.startS, 0, Math.max(0, song.durationS - view.lengthS));
  view.rowPx = clamp(view.rowPx, ...ROW_PX);
  view.topPitch = clamp(view.topPitch, PITCHES[0] + view.heightPx / view.rowPx, PITCHES[1]);
  redraw();
}

export function zoom(factor, aroundS = view.startS + view.lengthS / 2) {
  const share = (aroundS - view.startS) / view.lengthS;
  const lengthS = clamp(view.lengthS / factor, SHORTEST_VIEW_S, song.durationS);
  setView({ lengthS, startS: aroundS - share * lengthS });
}

export function fit([startS, endS]) {
  const marginS = MARGIN_SHARE * (endS - startS);
  setView({ startS: startS - marginS, lengthS: endS - startS + 2 * marginS });
  fitPitches();
}

/** Scroll no further than is needed to show a note. */
export function reveal(note) {
  const marginS = 2 * MARGIN_SHARE * view.lengthS;
  const earliestS = note.sungS[1] + marginS - view.lengthS;
  const lowestTop = pitchOf(note) + 2;
  const highestTop = pitchOf(note) - 1 + view.heightPx / view.rowPx;
  setView({
    startS: Math.min(Math.max(view.startS, earliestS), note.sungS[0] - marginS),
    topPitch: clamp(view.topPitch, lowestTop, highestTop),
  });
}

export function visibleNotes(marginS = 0) {
  const first = firstEndingAfter(view.startS - marginS);
  return song.notes.slice(first, firstEndingAfter(view.startS + view.lengthS + marginS) + 1);
}

/** The roll stays where it is, unless the loop has gone out of its sight. */
export function showLoop(loopS, { isNewSong = false } = {}) {
  const hasMoved = String(loopS) !== String(view.loopS);
  const isOutOfSight = loopS[0] > view.startS + view.lengthS || loopS[1] < view.startS;
  view.loopS = loopS;
  if (isNewSong) fitFirstView();
  else if (hasMoved && isOutOfSight) {
    setView({ startS: loopS[0] - MARGIN_SHARE * view.lengthS });
    fitPitches();
  }
  redraw();
}

function fitFirstView() {
  fit([view.loopS[0], Math.min(view.loopS[1], view.loopS[0] + LONGEST_FIRST_VIEW_S)]);
}

function fitPitches() {
  const notes = visibleNotes().length ? visibleNotes() : song.notes;
  const held = notes.filter(({ sungS }) => sungS[1] - sungS[0] >= SHORTEST_FITTED_S);
  const pitches = (held.length ? held : notes).map(pitchOf).sort((a, b) => a - b);
  const strayCount = Math.floor(STRAY_SHARE * pitches.length);
  const lowest = pitches[strayCount] ?? 60;
  const highest = pitches.at(-1 - strayCount) ?? 60;
  const rowPx = clamp(view.heightPx / (highest - lowest + 2 * MARGIN_ROWS), ...FITTED_ROW_PX);
  setView({
    rowPx: Math.floor(rowPx),
    topPitch: (lowest + highest + view.heightPx / Math.floor(rowPx)) / 2,
  });
}

function measure() {
  const { clientWidth, clientHeight } = byId("area");
  if (clientWidth) setView({ widthPx: clientWidth, heightPx: clientHeight });
}

function drawNow() {
  cancelAnimationFrame(frame);
  frame = 0;
  for (const painter of painters) painter();
}

let lastTranspose = 0;
onSong(({ isNewSong }) => {
  if (isNewSong) {
    measure();
    fitFirstView();
  } else if (song.transpose !== lastTranspose) {
    // The notes stay in sight. A small step is shown as a step of theirs.
    const step = song.transpose - lastTranspose;
    const bottomPitch = view.topPitch - view.heightPx / view.rowPx;
    const isLost = (note) => pitchOf(note) > view.topPitch || pitchOf(note) < bottomPitch;
    if (visibleNotes().some(isLost)) setView({ topPitch: view.topPitch + step });
  }
  lastTranspose = song.transpose ?? 0;
  drawNow();
});
new ResizeObserver(measure).observe(byId("area"));
