// Saving the audio, the settings as a model, and the command that gives the same audio.

import { byId, element } from "./dom.js";
import { ask, fileAddress, inLane, openDialog, showError } from "./server.js";
import { request } from "./state.js";

const FILES = {
  model: ["The settings, as a model", "Save model"],
  notes: ["The notes that you moved", "Save notes"],
  guide: ["The guide", "Save guide"],
};

const asking = (work) => (job) => ask(job, work, { ...request(), format: byId("format").value });
const link = ({ key, name }, text) =>
  element("a", { href: fileAddress(key), download: name, className: "button" }, text);

export function startSaving(formats) {
  byId("format").append(...formats.map((kind) => new Option(kind.toUpperCase(), kind)));
}

async function describe() {
  byId("command").value = "";
  byId("files").replaceChildren();
  byId("copy").textContent = "Copy the command";
  const found = await inLane("command", "Preparing", asking("describe_saving"));
  if (!found) return;
  const { command, files, needs } = found;
  for (const [what, [meaning, verb]] of Object.entries(FILES).filter(([what]) => what in files)) {
    const name = element("p", { className: "dim" }, element("bdi", {}, files[what].name));
    byId("files").append(
      element("li", {}, element("div", {}, meaning, name), link(files[what], verb)),
    );
  }
  const names = ["guide", ...needs].filter((what) => what in files).map((what) => files[what].name);
  byId("command").value = command;
  byId("command-needs").textContent = names.length
    ? `Run it in the folder that has ${names.join(" and ")}.`
    : "";
}

byId("save").onclick = () => {
  openDialog(byId("save-dialog"));
  describe();
};
byId("format").onchange = describe;
byId("save-audio").onclick = async () => {
  showError("");
  const file = await inLane("audio", "Singing the whole song", asking("save_audio"));
  if (file) link(file, "").click();
};
byId("copy").onclick = () =>
  navigator.clipboard.writeText(byId("command").value).then(
    () => (byId("copy").textContent = "Copied"),
    () => byId("command").select(),
  );
