// What can be done to notes. Each function takes a list of notes, and returns a new list.

import { clamp, rounded } from "./dom.js";
import { edited, firstEndingAfter, moveOf } from "./song.js";

const SHORTEST_S = 0.04;
const MOST_MOVE_SEMITONES = 96;
const FRAME_RATE = 100;

/** `valuesOf(note)` gives the new values of each chosen note's edit. */
export function withValues(notes, chosen, valuesOf) {
  return notes.map((note) => (chosen.has(note) ? edited(note, valuesOf(note)) : note));
}

export function withMoves(notes, chosen, stepOf) {
  return withValues(notes, chosen, (note) => {
    const semitones = rounded(moveOf(note) + stepOf(note), 3);
    return { move_semitones: clamp(semitones, -MOST_MOVE_SEMITONES, MOST_MOVE_SEMITONES) };
  });
}

/** How far a note lies under the nearest semitone, before any Tune. */
export function stepToSemitone(note) {
  const pitch = note.home + moveOf(note);
  return Math.round(pitch) - pitch;
}

/** An edge that touches a neighbour goes back for both, unless it would pass the other's. */
export function restored(notes, chosen) {
  const edgesS = new Set([...chosen].flatMap((note) => note.sourceS));
  const back = (note) =>
    note.sungS.map((timeS, side) => (edgesS.has(note.sourceS[side]) ? note.sourceS[side] : timeS));
  return notes.map((note) => {
    if (chosen.has(note)) return { ...note, sungS: note.sourceS, edit: null };
    const sungS = back(note);
    if (String(sungS) === String(note.sungS) || sungS[0] >= sungS[1]) return note;
    return note.edit ? edited({ ...note, sungS }) : { ...note, sungS };
  });
}

/**
 * `sides` holds 0 for the chosen notes' starts and 1 for their ends. Touching notes share an edge,
 * and no edge passes another.
 */
export function withEdgesMoved(notes, chosen, sides, wantedS, durationS) {
  const moving = new Set([...chosen].flatMap((note) => sides.map((side) => note.sourceS[side])));
  const edges = notes.flatMap(({ sourceS, sungS }) =>
    [0, 1].map((side) => ({ timeS: sungS[side], isMoving: moving.has(sourceS[side]) })),
  );
  const line = [{ timeS: 0 }, ...edges, { timeS: durationS }];
  let earliestS = -Infinity;
  let latestS = Infinity;
  line.slice(1).forEach((edge, index) => {
    const roomS = Math.max(0, edge.timeS - line[index].timeS - SHORTEST_S);
    if (edge.isMoving && !line[index].isMoving) earliestS = Math.max(earliestS, -roomS);
    if (line[index].isMoving && !edge.isMoving) latestS = Math.min(latestS, roomS);
  });
  const shiftS = rounded(clamp(wantedS, earliestS, latestS));
  if (!shiftS) return notes;

  return notes.map((note) => {
    if (!note.sourceS.some((timeS) => moving.has(timeS))) return note;
    const sungS = note.sungS.map((timeS, side) =>
      moving.has(note.sourceS[side]) ? rounded(timeS + shiftS) : timeS,
    );
    return chosen.has(note) || note.edit ? edited({ ...note, sungS }) : { ...note, sungS };
  });
}

/** `timeOf(note)` is where each chosen note is split, as it is sung. */
export function split(notes, chosen, timeOf) {
  return notes.flatMap((note) => {
    if (!chosen.has(note)) return [note];
    const sungAtS = rounded(timeOf(note));
    const sourceAtS = rounded(sourceTime(note, sungAtS));
    const lengthsS = [sourceAtS - note.sourceS[0], note.sourceS[1] - sourceAtS];
    if (Math.min(...lengthsS) < SHORTEST_S) return [note];
    const first = {
      ...note,
      sourceS: [note.sourceS[0], sourceAtS],
      sungS: [note.sungS[0], sungAtS],
    };
    const second = {
      ...note,
      sourceS: [sourceAtS, note.sourceS[1]],
      sungS: [sungAtS, note.sungS[1]],
    };
    const drawn = note.edit?.drawn ?? [];
    return [
      edited(first, { drawn: drawn.filter(([timeS]) => timeS < sourceAtS) }),
      edited(
        { ...second, text: "" },
        { text: null, drawn: drawn.filter(([timeS]) => timeS >= sourceAtS) },
      ),
    ];
  });
}

/** Each row of chosen neighbours becomes one note, with the values of its first. */
export function joined(notes, chosen) {
  const rows = [];
  notes.forEach((note, index) => {
    if (chosen.has(note) && chosen.has(notes[index - 1])) rows.at(-1).push(note);
    else rows.push([note]);
  });
  return rows.map((row) => {
    if (row.length === 1) return row[0];
    const [first, last] = [row[0], row.at(-1)];
    const text = row
      .map((note) => note.text)
      .join(" ")
      .replaceAll("- ", "")
      .trim();
    const whole = {
      ...first,
      text,
      sourceS: [first.sourceS[0], last.sourceS[1]],
      sungS: [first.sungS[0], last.sungS[1]],
    };
    const isRetyped = row.some((note) => typeof note.edit?.text === "string");
    const drawn = row.flatMap((note) => note.edit?.drawn ?? []);
    return edited(whole, { drawn, text: isRetyped ? text : null });
  });
}

/** `stroke` maps frames to the pitches that are to be sung there. */
export function withStroke(notes, stroke, transpose) {
  const lines = new Map();
  for (const [frame, pitch] of stroke) {
    const timeS = frame / FRAME_RATE;
    const note = notes[firstEndingAfter(timeS, "sungS", notes)];
    if (!note || note.sungS[0] > timeS) continue;
    if (!lines.has(note)) lines.set(note, new Map(note.edit?.drawn));
    const plainPitch = pitch - transpose - moveOf(note) - note.tuning;
    lines.get(note).set(rounded(sourceTime(note, timeS)), rounded(plainPitch));
  }
  return withValues(notes, lines, (note) => ({
    drawn: [...lines.get(note)].sort((a, b) => a[0] - b[0]),
  }));
}

function sourceTime({ sourceS, sungS }, timeS) {
  const share = (timeS - sungS[0]) / (sungS[1] - sungS[0]);
  return sourceS[0] + share * (sourceS[1] - sourceS[0]);
}
