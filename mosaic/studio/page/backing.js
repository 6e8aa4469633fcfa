// The backing tracks, each with its level, mute and solo.

import { numberInput, rangeInput } from "./controls.js";
import { byId, element } from "./dom.js";
import { askWithFile, inLane, showError } from "./server.js";
import { change, project, setup } from "./state.js";
import { player } from "./transport.js";

const SLIDER_DB = [-36, 12]; // more can be typed
let rows = new Map(); // by each track's key, so that a slider outlives its own changes
let isVoiceSolo = false;
let adding = Promise.resolve();

export function showBacking() {
  const { backing } = project;
  isVoiceSolo &&= backing.length > 0;
  const hasSolo = isVoiceSolo || backing.some((track) => track.is_solo);
  const isHeard = (track) => (hasSolo ? track.is_solo : !track.is_muted);
  const gainOf = (track) => (isHeard(track) ? 10 ** (track.level_db / 20) : 0);
  const gains = new Map(backing.map((track) => [track.file.key, gainOf(track)]));
  player.setGains(hasSolo && !isVoiceSolo ? 0 : 1, gains);

  if (String([...rows.keys()]) !== String([...gains.keys()])) {
    rows = new Map(backing.map(({ file }) => [file.key, newRow(file)]));
    byId("tracks").replaceChildren(...[...rows.values()].map((row) => row.item));
  }
  for (const track of backing) rows.get(track.file.key).show(track, isHeard(track));
  byId("backing-card").hidden = !project.guide;
  byId("no-backing").hidden = backing.length > 0;
  byId("voice-solo").hidden = !backing.length;
  byId("voice-solo").ariaPressed = isVoiceSolo;
}

/** One after another, also when more are dropped meanwhile. */
export function addBacking(files) {
  const { id } = project;
  showError("");
  for (const file of files)
    adding = adding.then(() =>
      inLane("backing", "Reading the backing", (job) => addTrack(job, file, id)),
    );
}

async function addTrack(job, given, projectId) {
  if (project.backing.length >= setup.mostBackingTracks)
    throw new Error(
      `${given.name}: a project has at most ${setup.mostBackingTracks} backing tracks`,
    );
  const { file } = await askWithFile(job, "open_backing", given);
  if (project.id !== projectId) return;
  if (project.backing.some((track) => track.file.key === file.key))
    throw new Error(`${given.name}: is in the backing already`);
  change({ backing: [...project.backing, { file, level_db: 0, is_muted: false, is_solo: false }] });
}

function newRow({ key, name }) {
  const set = (values, within) => {
    const backing = project.backing.map((track) =>
      track.file.key === key ? { ...track, ...values } : track,
    );
    change({ backing }, within);
  };
  const toggle = (letter, field, label, className = "") => {
    const button = element(
      "button",
      { className, title: label, ariaLabel: `${label} ${name}` },
      letter,
    );
    button.onclick = () => set({ [field]: button.ariaPressed !== "true" });
    return button;
  };
  const mute = toggle("M", "is_muted", "Mute", "mute");
  const solo = toggle("S", "is_solo", "Solo");
  const remove = element("button", { title: "Remove", ariaLabel: `Remove ${name}` }, "×");
  remove.onclick = () =>
    change({ backing: project.backing.filter((track) => track.file.key !== key) });

  const setLevel = (levelDb, within) => set({ level_db: levelDb }, within);
  const [low, high] = setup.backingRangeDb;
  const [slider, showSlider] = rangeInput(
    { low: SLIDER_DB[0], high: SLIDER_DB[1], step: 0.5 },
    setLevel,
  );
  const [typed, showTyped] = numberInput(
    { low, high, step: 0.5 },
    `Level of ${name}, in dB`,
    setLevel,
  );
  slider.ariaLabel = `Level of ${name}`;
  typed.title = "dB";

  const item = element(
    "li",
    {},
    element("bdi", { title: name }, name),
    mute,
    solo,
    remove,
    slider,
    typed,
  );
  const show = (track, isHeard) => {
    mute.ariaPressed = track.is_muted;
    solo.ariaPressed = track.is_solo;
    item.classList.toggle("silent", !isHeard);
    showSlider(track.level_db, 0);
    showTyped(track.level_db);
  };
  return { item, show };
}

byId("add-backing").onclick = () => byId("backing-files").click();
byId("backing-files").onchange = ({ target }) => {
  addBacking([...target.files]);
  target.value = "";
};
byId("voice-solo").onclick = () => {
  isVoiceSolo = !isVoiceSolo;
  showBacking();
};
