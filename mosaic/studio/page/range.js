// The chart of a voice's range. Its notes stand above the line, and the guide's hang below it.

import { byId, noteName, shape } from "./dom.js";

const STRAY_SHARE = 0.01; // of the fullest note
const WIDTH = 240;
const MIDDLE = 25;
const REACH = 23;
const LABEL_NOTES = 9; // of room at the left, for the two words

/** Each list has the seconds that are sung on each MIDI note. */
export function showRange(voiceSeconds, guideSeconds, rangeText) {
  const own = sungNotes(voiceSeconds);
  const wanted = sungNotes(guideSeconds);
  const low = Math.min(...own, ...wanted, 60) - LABEL_NOTES;
  const high = Math.max(...own, ...wanted, 60) + 3;
  const step = WIDTH / (high - low + 1);
  const bars = (kind, seconds, notes) =>
    notes.map((note) => {
      const height = 1 + (REACH - 1) * (seconds[note] / Math.max(...seconds));
      const y = kind === "voice" ? MIDDLE - height : MIDDLE + 1;
      return shape("rect", {
        class: kind,
        x: (note - low) * step,
        y,
        width: 0.8 * step,
        height,
        rx: 1,
      });
    });
  const octaves = [];
  for (let note = 12 * Math.ceil((low + 1) / 12); note < high; note += 12) {
    const x = (note - low + 0.4) * step;
    octaves.push(shape("text", { x, y: 60, "text-anchor": "middle" }, noteName(note)));
  }
  byId("range").replaceChildren(
    shape("line", { x1: 0, x2: WIDTH, y1: MIDDLE + 0.5, y2: MIDDLE + 0.5 }),
    shape("text", { class: "voice", x: 0, y: MIDDLE - 6 }, "voice"),
    shape("text", { class: "guide", x: 0, y: MIDDLE + 14 }, wanted.length ? "guide" : ""),
    ...bars("voice", voiceSeconds, own),
    ...bars("guide", guideSeconds, wanted),
    ...octaves,
  );
  const guide = wanted.length
    ? `, and the guide ${noteName(wanted[0])} to ${noteName(wanted.at(-1))}`
    : "";
  byId("range").ariaLabel = `The voice covers ${rangeText}${guide}`;
}

function sungNotes(seconds) {
  const least = STRAY_SHARE * Math.max(...seconds);
  return [...seconds.keys()].filter((note) => seconds[note] > least);
}
