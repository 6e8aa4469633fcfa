// The guide: opening a file, a text, a recording or the example, and choosing a score's words.

import { byId } from "./dom.js";
import { recordWith } from "./recorder.js";
import { ask, askWithFile, inLane, openDialog, showError, showNotice } from "./server.js";
import { onSong, song } from "./song.js";
import {
  blankProject,
  change,
  currentEdits,
  guideKind,
  project,
  undo,
  withEdits,
} from "./state.js";
import { player } from "./transport.js";
import { request } from "./voices.js";

const NAMING_WORDS = 6; // of a text, for its project's name
const OF_ONE_GUIDE = ["stem", "gate", "transpose", "tune", "stretch"]; // the other controls stay
let wordsShown = "";

export function showGuide() {
  const { guide, table } = project;
  const name = guide?.text?.slice(0, 200) ?? guide?.file.name ?? "None yet";
  byId("guide-name").firstChild.textContent = byId("guide-name").title = name;
  byId("table").hidden = !table;
  byId("table-name").textContent = table?.name ?? "";
  byId("score").hidden = !guide || guideKind() !== "score";
  showWords();
}

/** Left alone while nothing has changed, so that what is being typed stays. */
function showWords({ isForced = false } = {}) {
  const { part, verse, lyrics } = project.guide ?? {};
  const shown = JSON.stringify([song.parts, part, verse, lyrics]);
  if (shown === wordsShown && !isForced) return;
  wordsShown = shown;
  byId("part").replaceChildren(...song.parts.map((name, index) => new Option(name, index + 1)));
  byId("part").value = part ?? "";
  byId("verse").value = verse ?? "";
  byId("lyrics").value = lyrics ?? "";
}
onSong(() => showWords());

export const openGuide = (file) => open((job, sent) => askWithFile(job, "open_guide", file, sent));

/** A new guide starts a new project, with the same voice and controls. Returns whether it did. */
async function open(asking) {
  showError("");
  showNotice("");
  const isFirst = !project.guide; // then the controls were set for this guide
  const kept = Object.entries(project.changes).filter(([name]) => !OF_ONE_GUIDE.includes(name));
  const lasting = { transpose: "auto", ...Object.fromEntries(kept) };
  const fresh = () => ({
    ...request(),
    ...emptied(),
    changes: isFirst ? project.changes : lasting,
  });
  const found = await inLane("guide", "Reading the guide", (job) => asking(job, fresh()));
  if (!found) return false;
  const last = project;
  if (
    last.guide &&
    (found.guide.file?.key ?? found.guide.text) === (last.guide.file?.key ?? last.guide.text)
  ) {
    showNotice("That is this project's guide already.");
    return true;
  }
  change(newProject(found, fresh()));
  if (last.guide) offerWayBack(last);
  return true;
}

function emptied() {
  const { id, table, backing, notes, loop_s } = blankProject();
  return { id, table, backing, notes, loop_s };
}

function newProject({ guide, kind }, fresh) {
  const [from, to] = kind === "text" ? ["voice", "text"] : ["text", "voice"];
  const name =
    guide.file?.name.replace(/(?<=.)\.\w+$/, "") ??
    guide.text.trim().split(/\s+/, NAMING_WORDS).join(" ");
  const voice = fresh.voice === null && kind !== "recording" ? "starter" : fresh.voice;
  return {
    ...fresh,
    guide,
    name: name.slice(0, 120),
    voice,
    preset: fresh.preset === from ? to : fresh.preset,
  };
}

function offerWayBack(last) {
  const edits = guideKind(last.guide) === guideKind() ? currentEdits(last) : [];
  const actions = { "Go back": undo };
  if (edits.length || last.backing.length) {
    const kept = [edits.length && "edits", last.backing.length && "backing"]
      .filter(Boolean)
      .join(" and ");
    actions[`Use its ${kept} here`] = () =>
      change({ notes: withEdits(edits), backing: last.backing, changes: last.changes });
  }
  showNotice(`${last.name} is kept under Projects.`, actions);
}

async function chooseWords() {
  showError("");
  const chosen = {
    ...project.guide,
    part: Number(byId("part").value) || null,
    verse: Number(byId("verse").value) || null,
    lyrics: byId("lyrics").value || null,
  };
  const { id } = project;
  const found = await inLane("guide", "Reading the score", (job) =>
    ask(job, "choose_words", { ...request(), chosen }),
  );
  if (!found || id !== project.id) return showWords({ isForced: true });
  const { guide, edits } = found;
  const isSameSong = guide.verse === project.guide.verse;
  // An edit that was made while the server worked is newer than its answer.
  const notes =
    isSameSong && guide.part === project.guide.part ? project.notes : withEdits(edits, guide);
  const hasLeftEdits = guide.part !== project.guide.part && currentEdits().length;
  change({ guide, notes, loop_s: isSameSong ? project.loop_s : null });
  showNotice(
    hasLeftEdits ? "Each part keeps its own edits. Those of the last part come back with it." : "",
  );
}

recordWith(byId("record"), {
  onStart: () => player.play(false),
  onTake: (wav) => openGuide(new File([wav], "recording.wav")),
});
byId("example").onclick = () => open((job, sent) => ask(job, "open_guide", sent));
byId("score").onchange = chooseWords;
byId("remove-table").onclick = () => change({ table: null });
byId("type").onclick = () => {
  byId("text").value = project.guide?.text ?? byId("text").value;
  openDialog(byId("text-dialog"));
};
byId("speak").onclick = async (event) => {
  event.preventDefault();
  const asking = (job, sent) => ask(job, "open_guide", { ...sent, text: byId("text").value });
  if (byId("text").reportValidity() && (await open(asking))) byId("text-dialog").close();
};
