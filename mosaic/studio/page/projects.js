// The project's name, the latest projects on the first screen, and the list of them all.

import { hasSeen, noteOpened, saveAll } from "./autosave.js";
import { byId, counted, element } from "./dom.js";
import { ask, askWithFile, fileLink, inLane, openDialog, showError, showNotice } from "./server.js";
import { blankProject, change, project, rewriteHistory, takeNewer } from "./state.js";

const LATEST_COUNT = 4;
const dialog = byId("projects-dialog");
let wasBlank = null;

export function showProject() {
  const isBlank = !project.guide;
  const wasWelcomed = byId("welcome").contains(document.activeElement);
  byId("welcome").hidden = !isBlank;
  byId("desk").hidden = isBlank;
  byId("project-name").hidden = isBlank;
  byId("save").disabled = isBlank;
  if (document.activeElement !== byId("project-name")) byId("project-name").value = project.name;
  document.title = isBlank ? "Mosaic studio" : `${project.name} - Mosaic studio`;
  if (wasWelcomed && !isBlank) byId("play").focus();
  if (isBlank && !wasBlank) work("list_projects");
  wasBlank = isBlank;
}

export const importProject = (file) => open((job) => askWithFile(job, "import_project", file));

export async function exportProject(id) {
  await saveAll();
  const file = await inLane("project file", "Packing the project", (job) =>
    ask(job, "export_project", { id }),
  );
  if (file) fileLink(file).click();
}

async function open(asking) {
  showError("");
  await saveAll();
  const found = await inLane("project", "Opening the project", asking);
  if (!found) return;
  dialog.close();
  take(found);
}

function take({ project: version, stamp, notice }) {
  const isNewer = !hasSeen(version.id, stamp);
  noteOpened(version, stamp);
  (isNewer ? takeNewer : change)(version);
  showNotice(notice);
}

/** After a reload, another tab may have gone on with the project. */
export async function catchUp() {
  const shown = project;
  const asking = (job) => ask(job, "open_project", { id: shown.id }).catch(() => null);
  const found = shown.guide && (await inLane("project", "Opening the project", asking));
  if (found && project === shown && !hasSeen(shown.id, found.stamp)) take(found);
}

/** Work whose answer is the new list of projects. Returns whether it was done. */
async function work(name, request = {}) {
  await saveAll();
  const found = await inLane(name, "Reading the projects", (job) => ask(job, name, request));
  if (!found) return false;
  const unreadable = found.problems.map((text) => element("li", { className: "warning" }, text));
  const rows = [...found.projects.map(fullRow), ...unreadable, ...found.deleted.map(deletedRow)];
  byId("project-list").replaceChildren(
    ...(rows.length ? rows : [element("li", {}, "There are none yet.")]),
  );
  byId("latest-list").replaceChildren(...found.projects.slice(0, LATEST_COUNT).map(shortRow));
  byId("latest").hidden = !found.projects.length;
  return true;
}

function shortRow(listed) {
  const name = element("b", {}, element("bdi", {}, listed.name));
  return element("li", {}, element("div", {}, name, facts(listed)), openButton(listed));
}

function fullRow(listed) {
  const name = element("input", { value: listed.name, maxLength: 120, title: "Rename" });
  name.ariaLabel = `Rename ${listed.name}`;
  name.onchange = () => rename(listed.id, name.value);
  name.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault(); // or it would close the dialog
    name.blur();
  };
  return element(
    "li",
    {},
    element("div", {}, name, facts(listed)),
    openButton(listed),
    rowButton("Save as file", listed, () => exportProject(listed.id)),
    rowButton("Delete", listed, () => remove(listed)),
  );
}

function deletedRow(listed) {
  const name = element(
    "div",
    { className: "dim" },
    element("bdi", {}, listed.name),
    " was deleted",
  );
  const restore = () => work("restore_project", { id: listed.id });
  return element("li", {}, name, rowButton("Bring back", listed, restore));
}

function facts({ savedS, voice, editCount, backingCount }) {
  const known = [
    new Date(1000 * savedS).toLocaleString([], { dateStyle: "medium", timeStyle: "short" }),
    voice ?? "own voice",
    editCount && counted(editCount, "edited note"),
    backingCount && counted(backingCount, "backing track"),
  ];
  return element("p", { className: "dim" }, known.filter(Boolean).join(" · "));
}

const openProject = (id) => open((job) => ask(job, "open_project", { id }));
const openButton = (listed) => rowButton("Open", listed, () => openProject(listed.id));

function rowButton(text, { name }, onclick) {
  return element("button", { type: "button", ariaLabel: `${text}: ${name}`, onclick }, text);
}

function rename(id, wanted) {
  const name = wanted.trim() || "Untitled";
  if (id === project.id) return change({ name });
  rewriteHistory(id, (version) => ({ ...version, name }));
  inLane(`rename ${id}`, "Renaming", (job) => ask(job, "rename_project", { id, name }));
}

async function remove({ id, name }) {
  const isOpen = id === project.id;
  if (!(await work("delete_project", { id }))) return;
  if (isOpen) change(blankProject());
  const restore = async () => (await work("restore_project", { id })) && isOpen && openProject(id);
  showNotice(`${name} was deleted.`, { Undo: restore });
}

byId("projects").onclick = () => {
  openDialog(dialog);
  work("list_projects");
};
dialog.addEventListener("close", () => project.guide || work("list_projects"));
byId("new-project").onclick = () => {
  change(blankProject());
  dialog.close();
};
byId("project-name").onchange = ({ target }) => {
  target.blur();
  rename(project.id, target.value);
};
