// The report's advice and pictures, for the passage.

import { labelOf } from "./controls.js";
import { byId, element } from "./dom.js";
import { ask, inLane } from "./server.js";
import { change, project } from "./state.js";
import { redraw } from "./view.js";

const views = document.querySelectorAll("[data-view]");
let shown = "";
let undrawn = null; // the result whose pictures are still to be asked for

export function showAdvice(tips) {
  byId("advice-card").hidden = false;
  if (shown === JSON.stringify(tips)) return; // a button keeps its focus
  shown = JSON.stringify(tips);
  byId("advice").replaceChildren(
    ...tips.map(({ text, changes }) => element("li", {}, text, changes ? remedy(changes) : "")),
  );
}

function remedy(changes) {
  const steps = Object.entries(changes).map(
    ([name, value]) => `${labelOf(name)} ${value === true ? "on" : value}`,
  );
  const apply = () => {
    change({ changes: { ...project.changes, ...changes } });
    if (document.activeElement.matches(":focus-visible")) byId("play").focus();
  };
  return element("button", { onclick: apply }, `Apply: ${steps.join(", ")}`);
}

/** They are drawn only while they are in view. */
export async function wantPictures(resultFile = undrawn) {
  undrawn = resultFile;
  if (!undrawn || byId("pictures").hidden) return;
  const drawn = await inLane("pictures", "Drawing", (job) =>
    ask(job, "draw", { file: resultFile }),
  );
  if (!drawn || undrawn !== resultFile) return;
  undrawn = null;
  // The one place where markup comes from the server. It is the report's, whose names are escaped.
  byId("pictures").innerHTML = drawn.panels.map(section).join("");
  alignPlayhead();
}

const section = ({ title, axis, picture }) =>
  `<section><h3>${title}</h3><div><div class="axis">${axis}</div>${picture}</div></section>`;

function alignPlayhead() {
  const { offsetWidth, clientWidth } = byId("pictures");
  byId("view").style.setProperty("--scrollbar", `${offsetWidth - clientWidth}px`);
}

for (const button of views) {
  button.onclick = () => {
    for (const each of views) {
      each.ariaPressed = each === button;
      byId(each.dataset.view).hidden = each !== button;
    }
    byId("desk").classList.toggle("pictured", byId("roll").hidden);
    redraw();
    alignPlayhead();
    wantPictures();
  };
}
