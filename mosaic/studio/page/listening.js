// Has the loop sung, and then the song's notes found, whenever either is out of date.

import { showControls } from "./controls.js";
import { byId } from "./dom.js";
import { showAdvice, wantPictures } from "./report.js";
import { ask, download, inLane, stopLane } from "./server.js";
import { clearSong, recallNotes, takeSong } from "./song.js";
import { currentEdits, history, project } from "./state.js";
import { player } from "./transport.js";
import { showLoop } from "./view.js";
import { request } from "./voices.js";

// A sound that is this young may finish before a newer request replaces it. Otherwise a slider
// that keeps moving would never be heard. The notes wait no longer for a slow sound either.
const GRACE_MS = 500;
const PITCH_SETTINGS = "stem transpose tune tune_strength vibrato vibrato_cents vibrato_hz seed";

const wanted = { sound: "", notes: "" }; // what each was last asked for, as text
const pending = new Set();
let heard = null; // the last sound's passage, and the step of the history that it was asked at
let asked = null; // the request whose sound has not come yet
let soundTimer = 0;
let notesTimer = 0;
let backingFor = null; // the result whose backing is on its way
const buffers = new Map(); // by the server's key; few changes touch the guide or the backing

export function wantSound() {
  if (!project.guide) return stopAll();
  recallNotes();
  const { guide, table, backing, voice, preset, changes, loop_s } = request();
  const both = [project.id, guide, table, voice, preset, currentEdits()];
  const pitchChanges = PITCH_SETTINGS.split(" ").map((name) => changes[name]);
  const sound = JSON.stringify([both, changes, loop_s, backing.map(({ file }) => file.key)]);
  const notes = JSON.stringify([both, pitchChanges]);
  if (notes !== wanted.notes || (!pending.has("notes") && !recallNotes())) {
    wanted.notes = notes;
    setPending("notes", true);
    notesTimer ||= setTimeout(findNotes, sound === wanted.sound ? 0 : GRACE_MS);
  }
  if (sound !== wanted.sound) {
    wanted.sound = sound;
    scheduleSound();
  }
}

function stopAll() {
  clearTimeout(soundTimer);
  clearTimeout(notesTimer);
  ["passage", "backing passage", "notes", "pictures"].forEach(stopLane);
  Object.assign(wanted, { sound: "", notes: "" });
  soundTimer = notesTimer = 0;
  heard = asked = null;
  player.play(false);
  clearSong();
  byId("advice-card").hidden = true;
  ["sound", "notes"].forEach((name) => setPending(name, false));
}

function setPending(name, isPending) {
  if (isPending) pending.add(name);
  else pending.delete(name);
  byId("stage").ariaBusy = pending.size > 0;
}

function scheduleSound() {
  const graceMs = asked ? asked.since + GRACE_MS - performance.now() : 0;
  clearTimeout(soundTimer);
  soundTimer = setTimeout(sing, Math.max(0, graceMs));
  setPending("sound", true);
}

async function sing() {
  const { id, guide } = project;
  const song = JSON.stringify([id, guide.file, guide.text, guide.verse]);
  const own = { since: performance.now(), song, step: history.number };
  asked = own;
  soundTimer = 0;
  ["pictures", "backing passage"].forEach(stopLane);
  const found = await inLane("passage", "Singing", (job) => fetchSound(job, request()));
  if (asked !== own) return;
  asked = null;
  if (found) showSound(found, own);
  if (notesTimer) findNotes();
  if (soundTimer) return scheduleSound();
  // After a failure or a cancel, what is heard is no longer what the controls say.
  byId("view").classList.toggle("stale", !found);
  if (!found) wanted.sound = "";
  if (found && !found.sound.result.backing) followWithBacking(found);
  setPending("sound", false);
  if (found) wantPictures(found.sound.result.file);
}

async function fetchSound(job, sent) {
  const sound = await ask(job, "sing", sent);
  const take = async ({ file, backing, gainDb }) => {
    const parts = [fetchBuffer(job, file), fetchBacking(job, backing ?? [], sent)];
    const [voice, tracks] = await Promise.all(parts);
    return { voice, gainDb, backing: tracks };
  };
  const [guide, result] = await Promise.all([take(sound.guide), take(sound.result)]);
  const used = new Set([sound.guide.file, ...sound.guide.backing, ...(sound.result.backing ?? [])]);
  for (const key of buffers.keys()) if (!used.has(key)) buffers.delete(key);
  return { sound, guide, result, sent };
}

async function fetchBuffer(job, key) {
  const buffer = buffers.get(key) ?? (await player.decode(await download(job, key)));
  buffers.set(key, buffer);
  return buffer;
}

/** A buffer for each track's key. */
async function fetchBacking(job, keys, sent) {
  const found = await Promise.all(keys.map((key) => fetchBuffer(job, key)));
  return new Map(found.map((buffer, index) => [sent.backing[index].file.key, buffer]));
}

/** In another key or tempo, the backing comes in a moment after the voice. */
async function followWithBacking({ sound, result, sent }) {
  setPending("backing", true);
  backingFor = result;
  const tracks = await inLane("backing passage", "Fitting the backing", async (job) => {
    const { backing } = await ask(job, "cut_backing", { ...sent, file: sound.result.file });
    return fetchBacking(job, backing, sent);
  });
  if (tracks) player.addBacking(result, tracks);
  if (backingFor === result) setPending("backing", false);
}

function showSound({ sound, guide, result }, { song, step }) {
  const passage = `${song} ${sound.loopS}`;
  showLoop(sound.loopS, { isNewSong: song !== heard?.song });
  if (passage === heard?.passage) player.replace(guide, result, step !== heard.step);
  else player.begin(guide, result);
  heard = { song, passage, step };
  showControls(sound.resolved);
  showAdvice(sound.advice);
}

async function findNotes() {
  clearTimeout(notesTimer);
  notesTimer = 0;
  const own = wanted.notes;
  const sent = project;
  const edits = currentEdits();
  const found = await inLane("notes", "Finding the notes", (job) =>
    ask(job, "find_notes", request()),
  );
  if (own !== wanted.notes) return;
  if (found) takeSong(found, sent, edits);
  setPending("notes", false);
}
