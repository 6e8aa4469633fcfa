// The ways in: a file that is dropped or opened, the microphone, a text and the example.

import { byId } from "./dom.js";
import { recordWith } from "./recorder.js";
import { ask, inLane, openDialog, showError, upload } from "./server.js";
import { change, request, state } from "./state.js";
import { offerTakes } from "./voices.js";

export function startGuides(onRecord) {
  recordWith(byId("record"), {
    onStart: onRecord,
    onTake: (wav) => openFile(new File([wav], "recording.wav")),
  });
}

export function showGuide() {
  const { name = "None yet", kind, text, parts = [], part, verse, lyrics } = state.guide ?? {};
  byId("guide-name").firstChild.textContent = byId("guide-name").title =
    text?.slice(0, 200) ?? name;
  byId("score").hidden = kind !== "score";
  byId("part").replaceChildren(
    new Option("the first with words", ""),
    ...parts.map((each, n) => new Option(each, n + 1)),
  );
  [byId("part").value, byId("verse").value, byId("lyrics").value] = [
    part ?? "",
    verse ?? "",
    lyrics ?? "",
  ];
}

/** `describe(job)` resolves to what the server is to open. */
async function open(describe) {
  showError("");
  const guide = await inLane("guide", "Reading the guide", async (job) =>
    ask(job, "open_guide", { ...request(), moves: {}, ...(await describe(job)) }),
  );
  if (guide) {
    const [from, to] = guide.kind === "text" ? ["voice", "text"] : ["text", "voice"];
    change({ guide, model: state.model === from ? to : state.model, moves: {}, passage: null });
  }
  showGuide();
  return guide;
}

async function openFile(file) {
  if (/\.mosaic$/i.test(file.name)) return offerTakes([file]);
  if (!/\.toml$/i.test(file.name)) return open(async (job) => ({ file: await upload(job, file) }));
  showError("");
  const model = await inLane("model", "Reading the model", async (job) =>
    ask(job, "open_model", { file: await upload(job, file) }),
  );
  if (model) change({ model: "voice", changes: model.changes });
}

async function filesIn(entry) {
  if (entry.name.startsWith(".")) return [];
  if (entry.isFile) return [await new Promise((...settle) => entry.file(...settle))];
  const [reader, found] = [entry.createReader(), []];
  for (
    let some;
    (some = await new Promise((...settle) => reader.readEntries(...settle))).length;
  ) {
    for (const each of some) found.push(...(await filesIn(each)));
  }
  return found;
}

document.ondragover = (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dropping");
};
document.ondragleave = () => document.body.classList.remove("dropping");

/** One file is a guide, unless it lands on the voice. Several, or a folder, are takes. */
document.ondrop = async (event) => {
  document.body.classList.remove("dropping");
  const { files, items } = event.dataTransfer;
  if (!files.length) return;
  event.preventDefault();
  const dropped = [...items]
    .filter((item) => item.kind === "file")
    .map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
  const areTakes =
    files.length > 1 ||
    dropped[0][0]?.isDirectory ||
    byId("make-dialog").open ||
    byId("voice-card").contains(event.target);
  for (const dialog of document.querySelectorAll("dialog[open]:not(#make-dialog)")) dialog.close();
  if (!areTakes) return openFile(files[0]);
  const found = await Promise.all(
    dropped.map(([entry, file]) => (entry?.isDirectory ? filesIn(entry) : file)),
  );
  offerTakes(found.flat());
};

byId("example").onclick = () => open(() => ({}));
byId("open").onclick = () => byId("guide-file").click();
byId("guide-file").onchange = ({ target }) => {
  if (target.files.length) openFile(target.files[0]);
  target.value = "";
};
byId("type").onclick = () => openDialog(byId("text-dialog"));
byId("speak").onclick = async (event) => {
  event.preventDefault();
  if (byId("text").reportValidity() && (await open(() => ({ text: byId("text").value }))))
    byId("text-dialog").close();
};
byId("score").onchange = () =>
  open(() => ({
    file: state.guide.file,
    part: Number(byId("part").value) || null,
    verse: Number(byId("verse").value) || null,
    lyrics: byId("lyrics").value || null,
  }));
