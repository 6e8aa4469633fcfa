// What the pointer and the wheel do in the roll, on its ruler and on its scroll bar.

import { byId, clamp, drag, shareAt } from "./dom.js";
import { split, stepToSemitone, withEdgesMoved, withMoves, withStroke } from "./editing.js";
import { editSyllable } from "./inspector.js";
import { EDGE_PX, noteOf, stroke } from "./roll.js";
import { commit, pitchOf, select, selection, song } from "./song.js";
import { endGesture, setLoop } from "./state.js";
import { playFrom } from "./transport.js";
import {
  fit,
  pointOf,
  pxPerS,
  redraw,
  setView,
  showLoop,
  shownS,
  view,
  xOf,
  zoom,
} from "./view.js";

const CLICK_PX = 4; // a pointer that moves less has clicked
const FRAME_RATE = 100;
const ZOOM_STEP = 1.6;
const WHEEL_PX_A_DOUBLING = 240;
const WHEEL_LINE_PX = 24;

const area = byId("area");
const tools = [...byId("tools").children];

/** As `drag`, but a pointer that hardly moves is a click. */
function dragOrClick(down, target, { onMove, onEnd, onClick }) {
  let hasMoved = false;
  const follow = (event) => {
    hasMoved ||= Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) >= CLICK_PX;
    if (hasMoved) onMove(event);
  };
  drag(down, target, follow, (up) => {
    endGesture();
    if (hasMoved) onEnd?.(up);
    else onClick?.(up);
  });
}

area.onpointerdown = (down) => {
  if (down.button !== 0 || down.target === byId("syllable")) return;
  down.preventDefault();
  byId("notes").focus({ preventScroll: true, focusVisible: false });
  const note = noteOf(down.target);
  if (area.dataset.tool === "draw") drawPitch(down);
  else if (!note) selectByBox(down);
  else if (area.dataset.tool === "cut")
    commit(split(song.notes, new Set([note]), () => pointOf(down).timeS));
  else grabNote(down, note);
};

area.ondblclick = ({ clientX, clientY }) => {
  const note = noteOf(document.elementFromPoint(clientX, clientY));
  if (note && area.dataset.tool === "select") editSyllable(note);
};

function grabNote(down, note) {
  const wasSelected = selection.notes.has(note);
  const isAdding = down.ctrlKey || down.metaKey || down.shiftKey;
  if (!wasSelected) select(isAdding ? [...selection.notes, note] : [note]);
  // The server's answers replace the notes during a drag, so it works from those at its start.
  const notes = song.notes;
  const chosen = new Set(selection.notes);
  const from = pointOf(down);
  const isWide = down.target.classList.contains("wide");
  const side = note.sungS.findIndex((timeS) => isWide && Math.abs(xOf(timeS) - from.x) <= EDGE_PX);

  const moved = (event) => {
    const to = pointOf(event);
    if (side >= 0 || down.altKey) {
      const sides = side >= 0 ? [side] : [0, 1];
      return withEdgesMoved(notes, chosen, sides, to.timeS - from.timeS, song.durationS);
    }
    const rows = to.pitch - from.pitch;
    if (event.shiftKey) return withMoves(notes, chosen, () => rows);
    // One note lands on a semitone. Several keep their own intonation.
    if (chosen.size > 1)
      return Math.round(rows) ? withMoves(notes, chosen, () => Math.round(rows)) : notes;
    const offset = stepToSemitone(note);
    return withMoves(notes, chosen, () => offset + Math.round(rows - offset));
  };
  dragOrClick(down, area, {
    onMove: (event) => commit(moved(event), down),
    onClick: () => {
      if (!wasSelected || song.notes !== notes) return;
      select(isAdding ? [...chosen].filter((each) => each !== note) : [note]);
    },
  });
}

function selectByBox(down) {
  const from = pointOf(down);
  const keptStarts = new Set(
    down.shiftKey ? [...selection.notes].map((note) => note.sourceS[0]) : [],
  );
  const onMove = (event) => {
    const to = pointOf(event);
    const [earlyS, lateS] = [from.timeS, to.timeS].sort((a, b) => a - b);
    const [low, high] = [from.pitch, to.pitch].sort((a, b) => a - b);
    const isInside = (note) =>
      note.sungS[0] < lateS &&
      earlyS < note.sungS[1] &&
      low - 0.5 < pitchOf(note) &&
      pitchOf(note) < high + 0.5;
    select(song.notes.filter((note) => isInside(note) || keptStarts.has(note.sourceS[0])));
    byId("box").hidden = false;
    Object.assign(byId("box").style, {
      left: `${xOf(earlyS)}px`,
      width: `${(lateS - earlyS) * pxPerS()}px`,
      top: `${Math.min(from.y, to.y)}px`,
      height: `${Math.abs(from.y - to.y)}px`,
    });
  };
  dragOrClick(down, area, {
    onMove,
    onEnd: () => (byId("box").hidden = true),
    onClick: () => {
      select([]);
      if (view.loopS[0] <= from.timeS && from.timeS < view.loopS[1]) playFrom(from.timeS);
    },
  });
}

function drawPitch(down) {
  let last = pointOf(down);
  const onMove = (event) => {
    const point = pointOf(event);
    const [from, to] = [last, point].map(({ timeS }) => Math.round(timeS * FRAME_RATE));
    for (let frame = Math.min(from, to); frame <= Math.max(from, to); frame++) {
      const share = from === to ? 1 : (frame - from) / (to - from);
      stroke.set(frame, clamp(last.pitch + share * (point.pitch - last.pitch), 1, 127));
    }
    last = point;
    redraw();
  };
  const onEnd = () => {
    commit(withStroke(song.notes, stroke, song.transpose));
    stroke.clear();
    redraw();
  };
  dragOrClick(down, area, { onMove, onEnd });
}

byId("ruler").onpointerdown = (down) => {
  const [fromS, toS] = shownS();
  const timeOf = (event) => fromS + (toS - fromS) * shareAt(event, byId("ruler"));
  const spanOf = (event) => [timeOf(down), timeOf(event)].sort((a, b) => a - b);
  dragOrClick(down, byId("ruler"), {
    onMove: (event) => !byId("roll").hidden && showLoop(spanOf(event)),
    onEnd: (event) => setLoop(spanOf(event)),
    onClick: () => playFrom(timeOf(down)),
  });
};

byId("scroller").onpointerdown = (down) => {
  const timeOf = (event) => song.durationS * shareAt(event, byId("scroller"));
  const heldS = down.target === byId("thumb") ? timeOf(down) - view.startS : view.lengthS / 2;
  const follow = (event) => setView({ startS: timeOf(event) - heldS });
  follow(down);
  drag(down, byId("scroller"), follow, () => {});
};

function onWheel(event) {
  event.preventDefault();
  const unitPx = event.deltaMode ? WHEEL_LINE_PX : 1;
  const acrossPx = unitPx * (event.shiftKey ? event.deltaX || event.deltaY : event.deltaX);
  const downPx = event.shiftKey ? 0 : unitPx * event.deltaY;
  const factor = 2 ** (-downPx / WHEEL_PX_A_DOUBLING);
  const { timeS, pitch, y } = pointOf(event);
  if (event.ctrlKey || event.metaKey) return zoom(factor, timeS);
  if (event.altKey) {
    setView({ rowPx: view.rowPx * factor });
    return setView({ topPitch: pitch + y / view.rowPx });
  }
  setView({
    startS: view.startS + acrossPx / pxPerS(),
    topPitch: view.topPitch - downPx / view.rowPx,
  });
}
byId("roll").addEventListener("wheel", onWheel, { passive: false });

const zoomCentreS = () => selection.active?.sungS[0];
byId("zoom-in").onclick = () => zoom(ZOOM_STEP, zoomCentreS());
byId("zoom-out").onclick = () => zoom(1 / ZOOM_STEP, zoomCentreS());
byId("fit-loop").onclick = () => fit(view.loopS);
byId("fit-song").onclick = () => fit([0, song.durationS]);

for (const button of tools) {
  button.onclick = () => {
    area.dataset.tool = button.dataset.tool;
    for (const each of tools) each.ariaPressed = each === button;
  };
}
