// Picking, downloading and making a voice, and its range against the guide's.

import { byId, clock, element, noteName, shape } from "./dom.js";
import { recordWith } from "./recorder.js";
import { ask, discard, inLane, openDialog, showError, upload } from "./server.js";
import { change, state } from "./state.js";

const STRAY_SHARE = 0.01; // of the fullest note
const [WIDTH, MIDDLE, REACH] = [240, 25, 23];
let [voices, takes, guideSeconds] = [[], [], []];

export let facts = { range: [0, 127], seconds: [], skipped: [] };

export async function startVoices(listed, onRecord) {
  const stop = recordWith(byId("record-take"), {
    onStart: onRecord,
    onTake: (wav) => addTakes([new File([wav], `take ${takes.length + 1}.wav`)]),
  });
  byId("make-dialog").addEventListener("close", stop);
  byId("build").onclick = async (event) => {
    event.preventDefault();
    await stop();
    if (byId("voice-name").reportValidity()) make();
  };
  showList(listed);
  await pick(listed.some(({ key }) => key === state.voice) ? state.voice : "starter");
}

export function offerTakes(files) {
  if (!byId("make-dialog").open) openDialog(byId("make-dialog"));
  addTakes(files);
}

/** The voice's notes stand above the line, and the guide's, once transposed, hang below it. */
export function showRange(seconds = guideSeconds) {
  guideSeconds = seconds;
  const sung = (each) =>
    [...each.keys()].filter((note) => each[note] > STRAY_SHARE * Math.max(...each));
  const [own, wanted] = [sung(facts.seconds), sung(guideSeconds)];
  const [low, high] = [Math.min(...own, ...wanted, 60) - 9, Math.max(...own, ...wanted, 60) + 3];
  const step = WIDTH / (high - low + 1);
  const bars = (kind, each, notes) =>
    notes.map((note) => {
      const height = 1 + (REACH - 1) * (each[note] / Math.max(...each));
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
    octaves.push(
      shape(
        "text",
        { x: (note - low + 0.4) * step, y: 60, "text-anchor": "middle" },
        noteName(note),
      ),
    );
  }
  byId("range").replaceChildren(
    shape("line", { x1: 0, x2: WIDTH, y1: MIDDLE + 0.5, y2: MIDDLE + 0.5 }),
    shape("text", { class: "voice", x: 0, y: MIDDLE - 6 }, "voice"),
    shape("text", { class: "guide", x: 0, y: MIDDLE + 14 }, wanted.length ? "guide" : ""),
    ...bars("voice", facts.seconds, own),
    ...bars("guide", guideSeconds, wanted),
    ...octaves,
  );
  const guide = wanted.length
    ? `, and the guide ${noteName(wanted[0])} to ${noteName(wanted.at(-1))}`
    : "";
  byId("range").ariaLabel = `The voice covers ${facts.rangeText}${guide}`;
}

async function pick(key) {
  const opened = await inLane("voice", "Opening the voice", (job) =>
    ask(job, "open_voice", { voice: key }),
  );
  if (opened) {
    const voice = voices.find((each) => each.key === key);
    facts = opened;
    const known = [
      voice.description,
      `${clock(facts.durationS).slice(0, -2)} long, ${facts.rangeText}`,
      voice.licence,
    ];
    byId("voice-facts").textContent = `${known.filter(Boolean).join(". ")}.`;
    byId("voice-facts").title = voice.credit ?? "";
    byId("remove").hidden = !voice.isOwn;
    showRange();
    change({ voice: key });
  }
  if (opened || byId("voice").value === key) byId("voice").value = state.voice;
}

function showList(listed) {
  voices = listed;
  const here = voices.filter((voice) => voice.isHere).map(({ name, key }) => new Option(name, key));
  byId("voice").replaceChildren(...here);
  byId("voice").value = state.voice;
  byId("offers").replaceChildren(...voices.filter((voice) => voice.megabytes).map(offer));
}

function offer({ key, name, description, licence, credit, megabytes, isHere }) {
  const text = isHere ? "Downloaded" : `Accept and download ${megabytes} MB`;
  const button = element(
    "button",
    { type: "button", disabled: isHere, ariaLabel: `${text}: ${name}` },
    text,
  );
  button.onclick = () =>
    adopt("get-dialog", "Downloading", (job) => ask(job, "download_voice", { voice: key }));
  const title = element("p", {}, element("b", {}, name), ` ${description}`);
  return element(
    "li",
    {},
    element("div", {}, title, element("p", { className: "dim" }, `${licence}. ${credit}.`)),
    button,
  );
}

async function adopt(dialog, task, steps) {
  showError("");
  const made = await inLane("new voice", task, steps);
  if (!made) return false;
  byId(dialog).close();
  showList(made.voices);
  await pick(made.key);
  return true;
}

async function make() {
  const isMade = await adopt("make-dialog", "Making the voice", async (job) => {
    const files = [];
    try {
      for (const take of takes) files.push(await upload(job, take, files.length / takes.length));
      return await ask(job, "make_voice", { name: byId("voice-name").value, files });
    } finally {
      files.forEach(discard);
    }
  });
  if (!isMade) return;
  takes = [];
  addTakes([]);
  const [first, ...more] = facts.skipped;
  if (first) showError(`Skipped ${first}${more.length ? `, and ${more.length} more` : ""}`);
}

function addTakes(files) {
  takes.push(...files);
  const rows = takes.map((take) => {
    const remove = element(
      "button",
      { type: "button", ariaLabel: `Remove ${take.name}` },
      "Remove",
    );
    remove.onclick = () => {
      takes = takes.filter((each) => each !== take);
      addTakes([]);
      byId("add-takes").focus();
    };
    return element("li", {}, element("bdi", {}, take.name), remove);
  });
  byId("take-list").replaceChildren(...rows);
  byId("build").disabled = !takes.length;
}

byId("voice").onchange = ({ target }) => pick(target.value);
byId("get").onclick = () => openDialog(byId("get-dialog"));
byId("make").onclick = () => offerTakes([]);
byId("add-takes").onclick = () => byId("take-files").click();
byId("take-files").onchange = ({ target }) => {
  addTakes([...target.files]);
  target.value = "";
};
byId("remove").onclick = async () => {
  if (!confirm(`Delete the voice "${byId("voice").selectedOptions[0].text}" for good?`)) return;
  const left = await inLane("voice", "Deleting", (job) =>
    ask(job, "remove_voice", { voice: state.voice }),
  );
  if (!left) return;
  showList(left.voices);
  await pick("starter");
  byId("voice").focus();
};
