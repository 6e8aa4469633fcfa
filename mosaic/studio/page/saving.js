// Saving the vocal and the mix, the files that go with them, and the command that gives the same.

import { byId, element } from "./dom.js";
import { exportProject } from "./projects.js";
import { ask, fileLink, inLane, openDialog, showError, showNotice } from "./server.js";
import { project, setup } from "./state.js";
import { request } from "./voices.js";

let sung = null; // the vocal and the mix, which are made together

const asking = (work) => (job) =>
  ask(job, work, { ...request(), audioFormat: byId("format").value });

export function startSaving() {
  byId("format").append(...setup.formats.map((kind) => new Option(kind.toUpperCase(), kind)));
}

function row(meaning, name, action) {
  const shownName = element("p", { className: "dim" }, element("bdi", {}, name));
  return element("li", {}, element("div", {}, meaning, shownName), action);
}

async function describe() {
  sung = null;
  byId("command").value = "";
  byId("files").replaceChildren();
  byId("copy").textContent = "Copy the command";
  byId("mix-row").hidden = project.backing.every((track) => track.is_muted);
  const found = await inLane("command", "Preparing", asking("describe_saving"));
  if (!found) return;
  const { command, needs, preset, notes, inputs } = found;
  const projectButton = element(
    "button",
    { type: "button", onclick: () => exportProject(project.id) },
    "Save project",
  );
  byId("files").append(
    row(
      "The project as one file, for another machine",
      `${project.name}.mosaicproject`,
      projectButton,
    ),
    row("The controls, as a preset", preset.name, fileLink(preset, "Save preset")),
    notes ? row("The notes that you edited", notes.name, fileLink(notes, "Save notes")) : "",
  );
  byId("command").value = command;
  // Each file that the command reads can be saved from here, under the name that it uses.
  const files = [...inputs, preset, notes].filter((file) => file && needs.includes(file.name));
  const needed = files.flatMap((file) => [
    ", ",
    Object.assign(fileLink(file, file.name), { className: "" }),
  ]);
  byId("command-needs").replaceChildren(
    ...(needed.length ? ["Run it in a folder with ", ...needed.slice(1), "."] : []),
  );
}

async function saveAudio(what) {
  showError("");
  const wanted = JSON.stringify([request(), byId("format").value]);
  if (sung?.wanted !== wanted) {
    const files = await inLane("audio", "Singing the whole song", asking("save_audio"));
    if (!files) return;
    sung = { ...files, wanted };
  }
  fileLink(sung[what]).click();
  showNotice(sung.warnings.map((text) => `${text[0].toUpperCase()}${text.slice(1)}.`).join(" "));
}

byId("save").onclick = () => {
  openDialog(byId("save-dialog"));
  describe();
};
byId("format").onchange = describe;
byId("save-vocal").onclick = () => saveAudio("vocal");
byId("save-mix").onclick = () => saveAudio("mix");
byId("copy").onclick = () =>
  navigator.clipboard.writeText(byId("command").value).then(
    () => (byId("copy").textContent = "Copied"),
    () => byId("command").select(),
  );
