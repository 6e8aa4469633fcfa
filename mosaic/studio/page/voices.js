// Picking, downloading and deleting a voice. A project's voice of null is the singer's own.

import { byId, clock, element } from "./dom.js";
import { showRange } from "./range.js";
import { ask, inLane, openDialog, showError, showNotice } from "./server.js";
import { onSong, song } from "./song.js";
import { change, guideKind, project, setup } from "./state.js";
import { redraw } from "./view.js";

const STAND_IN = "starter"; // sings while a project's voice is missing
const OWN_FACTS = { range: [0, 127], noteSeconds: [], skipped: [] };
const [OWN, MISSING] = ["/own", "/missing"]; // no voice's name has a slash

export let voiceFacts = OWN_FACTS;
let described; // the name of the voice that the facts are of
let listShown = "";

/** The project as the server is to sing it. */
export function request() {
  return project.voice === null ? project : { ...project, voice: projectVoice()?.name ?? STAND_IN };
}

/** A voice that was made in the studio is known by its recordings, whatever it is called here. */
function projectVoice() {
  const { voice, voice_digest } = project;
  const fitting = setup.voices.filter(
    (each) => each.isHere && (!voice_digest || each.digest === voice_digest),
  );
  return fitting.find((each) => each.name === voice) ?? (voice_digest ? fitting[0] : undefined);
}

export function showVoice() {
  const isOwn = project.voice === null;
  const voice = projectVoice();
  const isMissing = !isOwn && !voice;
  showList(isMissing);
  byId("voice").value = isOwn ? OWN : (voice?.name ?? MISSING);
  byId("voice-missing").hidden = !isMissing;
  byId("voice-missing").textContent = isMissing ? missingText() : "";
  byId("remove").hidden = isOwn || !voice?.isOwn;
  byId("range").toggleAttribute("hidden", isOwn);
  describe(request().voice);
}

/** Pick a voice by name. An instrument brings its preset, and takes it away again. */
export function pickVoice(name) {
  const voice = setup.voices.find((each) => each.name === name);
  const usual = project.guide && guideKind() === "text" ? "text" : "voice";
  const isLeavingPreset = !voice || (project.preset === "instrument" && !voice.isInstrument);
  const preset = voice?.isInstrument ? "instrument" : isLeavingPreset ? usual : project.preset;
  change({ voice: voice?.name ?? null, voice_digest: voice?.digest ?? null, preset });
}

/** Run work that adds a voice, and then pick that. Returns its name. */
export async function adopt(dialog, task, steps) {
  showError("");
  const made = await inLane("new voice", task, steps);
  if (!made) return null;
  const wasMissing = project.voice !== null && !projectVoice();
  setup.voices = made.voices;
  byId(dialog).close();
  // The voice that a project lacked needs no picking, which might change its preset.
  if (wasMissing && projectVoice()) change({});
  else pickVoice(made.name);
  return made.name;
}

function missingText() {
  const isOffered = setup.voices.some((each) => each.name === project.voice && each.megabytes);
  const remedy = isOffered ? "Download it" : "Drop its .mosaic file here";
  return `This project's voice, ${project.voice}, is not on this machine, so ${STAND_IN} sings for now. ${remedy}, or pick another.`;
}

function showList(isMissing) {
  const hasOwnVoice = !project.guide || guideKind() === "recording";
  const shown = JSON.stringify([setup.voices, hasOwnVoice, isMissing && project.voice]);
  if (shown === listShown) return;
  listShown = shown;
  const options = setup.voices
    .filter((voice) => voice.isHere)
    .map(({ name }) => new Option(name, name));
  if (hasOwnVoice) options.unshift(new Option("The singer's own voice", OWN));
  if (isMissing)
    options.unshift(
      Object.assign(new Option(`${project.voice} (missing)`, MISSING), { disabled: true }),
    );
  byId("voice").replaceChildren(...options);
  byId("offers").replaceChildren(...setup.voices.filter((voice) => voice.megabytes).map(offer));
}

async function describe(name) {
  if (name === described) return;
  described = name;
  const asking = (job) => ask(job, "open_voice", { voice: name });
  const facts = name === null ? OWN_FACTS : await inLane("voice", "Opening the voice", asking);
  if (name !== described || !facts) return;
  voiceFacts = facts;
  const voice = setup.voices.find((each) => each.name === name);
  const known = voice
    ? [
        voice.description,
        `${clock(facts.durationS).slice(0, -2)} long, ${facts.rangeText}`,
        voice.licence,
      ]
    : ["The recording keeps its voice, and takes your edits and controls"];
  byId("voice-facts").textContent = `${known.filter(Boolean).join(". ")}.`;
  byId("voice-facts").title = voice?.credit ?? "";
  showChart();
  redraw();
}

const showChart = () => showRange(voiceFacts.noteSeconds, song.noteSeconds, voiceFacts.rangeText);
onSong(({ hasNewNotes }) => hasNewNotes && showChart());

function offer({ name, description, licence, credit, megabytes, isHere }) {
  const text = isHere ? "Downloaded" : `Accept and download ${megabytes} MB`;
  const button = element(
    "button",
    { type: "button", disabled: isHere, ariaLabel: `${text}: ${name}` },
    text,
  );
  button.onclick = () =>
    adopt("get-dialog", "Downloading", (job) => ask(job, "download_voice", { voice: name }));
  const title = element("p", {}, element("b", {}, name), ` ${description}`);
  const terms = element("p", { className: "dim" }, `${licence}. ${credit}.`);
  return element("li", {}, element("div", {}, title, terms), button);
}

async function changeList(work, name) {
  const found = await inLane("old voice", "Changing the voices", (job) =>
    ask(job, work, { voice: name }),
  );
  if (found) setup.voices = found.voices;
  return Boolean(found);
}

byId("voice").onchange = ({ target }) => pickVoice(target.value);
byId("get").onclick = () => openDialog(byId("get-dialog"));
byId("remove").onclick = async () => {
  const { name } = projectVoice();
  if (!(await changeList("delete_voice", name))) return;
  pickVoice(STAND_IN);
  byId("voice").focus();
  const restore = async () => (await changeList("restore_voice", name)) && pickVoice(name);
  showNotice(`The voice ${name} was deleted.`, { Undo: restore });
};
