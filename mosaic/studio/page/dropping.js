// Files that are dropped or opened: what each one is, by its name and by where it lands.

import { addBacking } from "./backing.js";
import { byId, counted } from "./dom.js";
import { openGuide } from "./guides.js";
import { offerTakes } from "./making.js";
import { importProject } from "./projects.js";
import { askWithFile, inLane, showError, showNotice } from "./server.js";
import { change, project, undo, withEdits } from "./state.js";
import { request } from "./voices.js";

// As Demucs, Spleeter and UVR name the vocal among a song's stems.
const VOCAL = /(?<!no[ _-]?|backing[ _-]?)vocals?(?![a-z])/i;
const MOST_STEMS = 8; // more files are a singer's takes

const OPENERS = {
  mosaic: (file) => offerTakes([file]),
  mosaicproject: importProject,
  toml: (file) =>
    openSmall(file, "open_preset", ({ changes }) => change({ preset: "voice", changes })),
  csv: (file) =>
    needsGuide(file) || openSmall(file, "open_table", (found) => change({ table: found.file })),
  json: (file) =>
    needsGuide(file) ||
    openSmall(file, "open_notes", ({ edits }) => {
      change({ notes: withEdits(edits) });
      showNotice(`${file.name} gave ${counted(edits.length, "edited note")}.`, { Undo: undo });
    }),
};

function openFile(file) {
  const suffix = file.name.split(".").at(-1).toLowerCase();
  return Object.hasOwn(OPENERS, suffix) ? OPENERS[suffix](file) : openGuide(file);
}

function needsGuide(file) {
  if (!project.guide) showError(`${file.name}: these are a guide's notes; open that guide first`);
  return !project.guide;
}

async function openSmall(file, work, use) {
  showError("");
  const found = await inLane("small file", "Reading", (job) =>
    askWithFile(job, work, file, request()),
  );
  if (found) use(found);
}

async function openSeveral(files) {
  const vocals = files.filter((file) => VOCAL.test(file.name));
  if (vocals.length !== 1 || files.length > MOST_STEMS) return offerTakes(files);
  if (await openGuide(vocals[0])) addBacking(files.filter((file) => file !== vocals[0]));
}

async function filesIn(entry) {
  if (entry.name.startsWith(".")) return [];
  if (entry.isFile) return [await new Promise((...settle) => entry.file(...settle))];
  const reader = entry.createReader();
  const found = [];
  while (true) {
    const some = await new Promise((...settle) => reader.readEntries(...settle));
    if (!some.length) return found;
    for (const each of some) found.push(...(await filesIn(each)));
  }
}

document.ondragover = (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dropping");
};
document.ondragleave = () => document.body.classList.remove("dropping");

document.ondrop = async (event) => {
  document.body.classList.remove("dropping");
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
  const dropped = items.map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
  const isOneFile = dropped.length === 1 && !dropped[0][0]?.isDirectory;
  const areTakes = byId("make-dialog").open || byId("voice-card").contains(event.target);
  const isBacking = byId("backing-card").contains(event.target);
  for (const dialog of document.querySelectorAll("dialog[open]:not(#make-dialog)")) dialog.close();

  const found = await Promise.all(
    dropped.map(([entry, file]) => (entry?.isDirectory ? filesIn(entry) : file)),
  );
  const files = found.flat();
  if (areTakes) offerTakes(files);
  else if (isBacking) addBacking(files);
  else if (isOneFile) openFile(files[0]);
  else openSeveral(files);
};

byId("open").onclick = () => byId("guide-file").click();
byId("guide-file").onchange = ({ target }) => {
  if (target.files.length) openFile(target.files[0]);
  target.value = "";
};
