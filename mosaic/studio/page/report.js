// The report's advice and pictures, for the passage.

import { labelOf } from "./controls.js";
import { byId, element } from "./dom.js";
import { change, state } from "./state.js";

const views = document.querySelectorAll("[data-view]");
let shown = "";

export function showAdvice(tips) {
  if (shown === JSON.stringify(tips)) return; // a button keeps its focus
  shown = JSON.stringify(tips);
  byId("advice-card").hidden = false;
  byId("advice").replaceChildren(
    ...tips.map(({ text, changes }) => element("li", {}, text, changes ? remedy(changes) : "")),
  );
}

function remedy(changes) {
  const steps = Object.entries(changes).map(
    ([name, value]) => `${labelOf(name)} ${value === true ? "on" : value}`,
  );
  const apply = () => {
    change({ changes: { ...state.changes, ...changes } });
    if (document.activeElement.matches(":focus-visible")) byId("play").focus();
  };
  return element("button", { onclick: apply }, `Apply: ${steps.join(", ")}`);
}

/** The one place where markup comes from the server. It is the report's, whose names are escaped. */
export function showPictures(panels) {
  const sections = panels.map(
    ({ title, axis, picture }) =>
      `<section><h3>${title}</h3><div><div class="axis">${axis}</div>${picture}</div></section>`,
  );
  byId("pictures").innerHTML = sections.join("");
  alignPlayhead();
}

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
    byId("hint").hidden = byId("roll").hidden;
    alignPlayhead();
  };
}
