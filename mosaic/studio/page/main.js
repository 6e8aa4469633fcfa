// Whenever the state changes, have the passage sung again and show it.

import { buildControls, showControls } from "./controls.js";
import { byId } from "./dom.js";
import { showGuide, startGuides } from "./guides.js";
import { showOverview } from "./overview.js";
import { showAdvice, wantPictures } from "./report.js";
import { showRoll } from "./roll.js";
import { startSaving } from "./saving.js";
import { ask, download, inLane, stopLane } from "./server.js";
import { edits, onChange, redo, request, state, undo } from "./state.js";
import { player, showTimesOf } from "./transport.js";
import { facts, showRange, startVoices } from "./voices.js";

// A sound that is this young may finish before a newer request replaces it. Otherwise a slider
// that keeps moving would never be heard.
const GRACE_MS = 500;

let latest = null; // the sound that is shown, with the guide and the edit that it was asked for
let asked = null; // the request whose sound has not come yet
let waiting = 0;

function wantSound() {
  const graceMs = asked ? asked.since + GRACE_MS - performance.now() : 0;
  clearTimeout(waiting);
  waiting = setTimeout(sing, Math.max(0, graceMs));
  byId("stage").ariaBusy = true;
}

async function sing() {
  const own = { since: performance.now(), guide: state.guide.key, edit: edits.number };
  [asked, waiting] = [own, 0];
  stopLane("pictures");
  const found = await inLane("passage", "Singing", async (job) => {
    const sound = await ask(job, "sing", request());
    const load = async (key) => player.decode(await download(job, key));
    return [sound, ...(await Promise.all([sound.guideFile, sound.resultFile].map(load)))];
  });
  if (asked !== own) return;
  asked = null;
  if (found) showSound({ ...found[0], ...own }, ...found.slice(1));
  if (waiting) return wantSound();
  // After a failure or a cancel, what is shown is no longer what the controls say.
  byId("view").classList.toggle("stale", !found);
  byId("stage").ariaBusy = false;
  if (found) wantPictures(latest.resultFile);
}

function showSound(sound, guide, result) {
  showTimesOf(sound.passage);
  if (sound.guide === latest?.guide && String(sound.passage) === String(latest.passage)) {
    player.replace(guide, result, sound.edit !== latest.edit);
  } else {
    player.begin(guide, result);
  }
  latest = sound;
  const wasWelcomed = byId("welcome").contains(document.activeElement);
  [byId("welcome").hidden, byId("desk").hidden, byId("save").disabled] = [true, false, false];
  if (wasWelcomed) byId("play").focus();
  showControls({ transpose: sound.transpose });
  showAdvice(sound.advice);
  showOverview(sound);
  showRoll(sound, facts.range);
  showRange(sound.outline.seconds);
}

byId("notes").addEventListener("released", () => showRoll(latest, facts.range));
byId("undo").onclick = undo;
byId("redo").onclick = redo;
document.addEventListener("keydown", (event) => {
  const key = (event.ctrlKey || event.metaKey) && event.key.toLowerCase();
  if (!["z", "y"].includes(key) || event.target.matches("dialog *, #lyrics")) return;
  event.preventDefault();
  (key === "y" || event.shiftKey ? redo : undo)();
});

const setup = await inLane("setup", "Starting", (job) => ask(job, "setup", {}));
if (setup) {
  const hush = () => player.play(false);
  buildControls(setup);
  showControls();
  showGuide();
  startGuides(hush);
  startSaving(setup.formats);
  onChange(() => {
    [byId("undo").disabled, byId("redo").disabled] = [!edits.past.length, !edits.future.length];
    showControls({ transpose: latest?.transpose });
    if (state.guide) wantSound();
  });
  await startVoices(setup.voices, hush);
}
