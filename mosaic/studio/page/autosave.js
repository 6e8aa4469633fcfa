// Sends the project to the server after every change, and says whether it has been saved.

import { byId, element, setText } from "./dom.js";
import { send, showError, showNotice } from "./server.js";
import { currentEdits, moveToCopy, onChange, project, TAB } from "./state.js";

const SEEN_KEY = `${location.pathname} seen`;
const RETRY_MS = 3000;
const MOST_PARTING_BYTES = 60_000; // of a request that is to outlive its page

const seenStamps = JSON.parse(sessionStorage.getItem(SEEN_KEY)) ?? {}; // by project id
const waiting = new Map(); // the newest unsaved version of each project, by id
let lastOpened = null;
let saveCount = 0;
let saving = null;
let retry = 0;

export function startAutosave() {
  onChange(() => {
    if (project.guide && !isAsOpened()) waiting.set(project.id, project);
    saveAll();
  });
  addEventListener("beforeunload", (event) => hasFailed() && event.preventDefault());
  addEventListener("pagehide", () => {
    for (const version of waiting.values()) save(version, { isParting: true }).catch(() => {});
    sessionStorage.setItem(SEEN_KEY, JSON.stringify(seenStamps));
  });
}

/** A project has come from the server, which need not get it back until it changes. */
export function noteOpened(opened, stamp) {
  lastOpened = opened;
  seenStamps[opened.id] = [stamp];
}

/** Whether this tab wrote or opened the version with that stamp. */
export const hasSeen = (id, stamp) => Boolean(seenStamps[id]?.includes(stamp));

/** Resolves when nothing is left to save, or when saving has failed. */
export function saveAll() {
  saving ??= saveWaiting().finally(() => (saving = null));
  return saving;
}

const hasFailed = () => byId("saved").classList.contains("warning");

function isAsOpened() {
  const isSame =
    lastOpened && Object.keys(lastOpened).every((name) => lastOpened[name] === project[name]);
  if (!isSame) lastOpened = null;
  return isSame;
}

async function saveWaiting() {
  try {
    await null; // so that `saving` is set before this ends
    while (waiting.size) {
      const [version] = waiting.values();
      if (!hasFailed()) setText("saved", "Saving…");
      const { id } = await save(version);
      if (waiting.get(version.id) === version || id !== version.id) waiting.delete(version.id);
      if (id !== version.id) keepAsCopy(version.id, id);
    }
    if (hasFailed()) [showError, showNotice].forEach((show) => show(""));
    showSaved(true);
  } catch (error) {
    if (!hasFailed()) showError(error.message);
    showSaved(false);
    offerNotes();
    clearTimeout(retry);
    retry = setTimeout(saveAll, RETRY_MS);
  }
}

async function save(version, { isParting = false } = {}) {
  saveCount += 1;
  const stamp = `${TAB}:${String(saveCount).padStart(9, "0")}`;
  const seen = seenStamps[version.id] ?? [];
  // A reloaded page is another tab, which must know the last stamps of this one.
  seenStamps[version.id] = [seen[0] ?? "", ...seen.slice(1).slice(-3), stamp];
  const body = new Blob([JSON.stringify({ ...version, stamp, seen })]);
  const keepalive = isParting && body.size < MOST_PARTING_BYTES;
  return (await send(null, "project", { method: "PUT", body, keepalive })).json();
}

function keepAsCopy(oldId, id) {
  seenStamps[id] = seenStamps[oldId];
  moveToCopy(oldId, id);
  showNotice("Another tab has changed this project, so your work here goes on in a copy.");
}

/** With no server, the page can still hand over the edits, as a notes file. */
function offerNotes() {
  if (!currentEdits().length) return;
  const download = () => {
    const file = new Blob([JSON.stringify({ format: 1, notes: currentEdits() })]);
    element("a", {
      href: URL.createObjectURL(file),
      download: `${project.name}-notes.json`,
    }).click();
  };
  const text =
    "Your latest edits are not saved. Keep them as a file, and drop it on the project later.";
  showNotice(text, { "Save notes": download });
}

function showSaved(isSaved) {
  setText("saved", !project.guide ? "" : isSaved ? "Saved" : "Not saved");
  byId("saved").classList.toggle("warning", !isSaved);
}
