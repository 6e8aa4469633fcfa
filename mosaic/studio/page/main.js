// Starts the page. Whenever the project changes, each part shows it, and the loop is sung again.

import { startAutosave } from "./autosave.js";
import { showBacking } from "./backing.js";
import { buildControls, showControls } from "./controls.js";
import { byId } from "./dom.js";
import "./dropping.js";
import "./gestures.js";
import { showGuide } from "./guides.js";
import "./inspector.js";
import { wantSound } from "./listening.js";
import "./overview.js";
import { catchUp, showProject } from "./projects.js";
import "./roll.js";
import { startSaving } from "./saving.js";
import { ask, inLane, showNotice } from "./server.js";
import "./shortcuts.js";
import { history, onChange, redo, startState, undo } from "./state.js";
import { showVoice } from "./voices.js";

let stepShown = 0;

function show() {
  // A notice is about the last step, and its buttons would be wrong after another.
  if (history.number !== stepShown) showNotice("");
  stepShown = history.number;
  byId("undo").disabled = !history.past.length;
  byId("redo").disabled = !history.future.length;
  showProject();
  showGuide();
  showVoice();
  showBacking();
  showControls();
  wantSound();
}

byId("undo").onclick = undo;
byId("redo").onclick = redo;

const description = await inLane("setup", "Starting", (job) => ask(job, "setup", {}));
document.body.inert = false;
if (description) {
  startState(description);
  startAutosave();
  buildControls();
  startSaving();
  onChange(show);
  show();
  catchUp();
}
