// The controls, built from the server's description of the settings.

import { byId, clamp, element, percent } from "./dom.js";
import { FIRST_CHANGES, change, endGesture, state } from "./state.js";

const KINDS = { slider, sliders, number, choice, switch: toggle };
const rows = [];
let models;

export function buildControls(setup) {
  models = setup.models;
  Object.assign(FIRST_CHANGES, setup.firstChanges);
  byId("model").append(...Object.keys(models).map((name) => new Option(name)));
  byId("model").onchange = ({ target }) => change({ model: target.value });
  byId("reset").onclick = () => change({ changes: FIRST_CHANGES });
  for (const { title, controls } of setup.groups) {
    const made = controls.map(row);
    byId("controls").append(
      ...(title ? [element("details", {}, element("summary", {}, title), ...made)] : made),
    );
  }
}

/** `resolved` has the numbers that "auto" came to. */
export function showControls(resolved = {}) {
  byId("model").value = state.model;
  for (const { control, box, show } of rows) {
    const [value, usual] = [current(control), models[state.model][control.name]];
    show(value, usual, resolved[control.name]);
    box.classList.toggle("changed", String(value) !== String(usual));
    box.hidden = control.needsRecording && !!state.guide && state.guide.kind !== "recording";
  }
}

export const labelOf = (name) => rows.find(({ control }) => control.name === name).control.label;

const current = ({ name }) => ({ ...models[state.model], ...state.changes })[name];

function row(control) {
  const id = `control-${control.name}`;
  const set = (value, within) =>
    change({ changes: { ...state.changes, [control.name]: value } }, within);
  const box = element("div", { className: "control" });
  for (const type of ["focusin", "pointerenter"])
    box.addEventListener(type, () => (byId("help").textContent = control.help));
  box.append(element("label", { htmlFor: id }, control.label));
  rows.push({ control, box, show: KINDS[control.kind](control, box, set) });
  const first = box.querySelector("input[type=range]") ?? box.querySelector("input, select");
  Object.assign(first, { id, ariaDescription: control.help });
  return box;
}

// Each kind adds its inputs to the box, and returns the function that shows a value in them.

function slider(control, box, set) {
  const { otherwise } = control;
  const tick =
    otherwise &&
    element("input", { type: "checkbox", ariaLabel: `${control.label}: ${otherwise.label}` });
  if (otherwise) box.append(element("label", { className: "otherwise" }, tick, otherwise.label));
  const [typed, showTyped] = numberInput(control, `${control.label}, as a number`, set);
  const [dragged, showDragged] = rangeInput(control, set);
  box.append(typed, dragged);
  if (otherwise)
    tick.onchange = () =>
      set(tick.checked ? otherwise.value : dragged.valueAsNumber || otherwise.number);
  return (value, usual, resolved) => {
    const isNumber = typeof value === "number";
    if (otherwise) tick.checked = !isNumber;
    showTyped(isNumber ? value : resolved);
    showDragged(isNumber ? value : (resolved ?? 0), usual ?? 0);
  };
}

function sliders(control, box, set) {
  box.classList.add("several");
  const shows = current(control).map((_, index) => {
    const name = `${control.label} ${index + 1}`;
    const setOne = (value, within) => set(current(control).with(index, value), within);
    const [dragged, showDragged] = rangeInput(control, setOne);
    const [typed, showTyped] = numberInput(control, `${name}, as a number`, setOne);
    box.append(Object.assign(dragged, { ariaLabel: name }), typed);
    return (value) => [showDragged(value, 0), showTyped(value)];
  });
  return (values) => shows.forEach((show, index) => show(values[index]));
}

function number(control, box, set) {
  const [typed, show] = numberInput(control, null, set);
  box.append(Object.assign(typed, { className: "wide" }));
  return show;
}

function choice(control, box, set) {
  const list = element(
    "select",
    { onchange: () => set(list.value || control.off) },
    new Option("off", ""),
  );
  list.append(...control.choices.map((name) => new Option(name)));
  box.append(list);
  return (value) => {
    const shown = value === control.off ? "" : value;
    // A model may spell it in its own way.
    if (![...list.options].some((option) => option.value === shown)) list.append(new Option(shown));
    list.value = shown;
  };
}

function toggle(_control, box, set) {
  const tick = element("input", { type: "checkbox", onchange: () => set(tick.checked) });
  box.append(tick);
  return (value) => (tick.checked = value);
}

function rangeInput({ low, high, step }, set) {
  const input = element("input", { type: "range", min: low, max: high, step });
  let usual = 0;
  input.oninput = () => set(input.valueAsNumber, input);
  input.onpointerup = input.onkeyup = input.onblur = endGesture;
  input.ondblclick = () => set(usual);
  const show = (value, usualValue) => {
    [input.value, usual] = [value, usualValue];
    const [from, to] = [Math.max(low, 0), value]
      .map((each) => (each - low) / (high - low))
      .sort((a, b) => a - b);
    input.style.setProperty("--from", percent(from));
    input.style.setProperty("--to", percent(to));
  };
  return [input, show];
}

function numberInput({ low, high, step, isWhole }, ariaLabel, set) {
  const input = element("input", { type: "number", min: low, max: high, step, ariaLabel });
  let shown;
  input.onchange = () => {
    const value = clamp(isWhole ? Math.round(input.valueAsNumber) : input.valueAsNumber, low, high);
    input.value = shown ?? "";
    if (!Number.isNaN(value)) set(value);
  };
  // A result that arrives must not wipe what is being typed.
  return [input, (value) => value !== shown && (input.value = (shown = value) ?? "")];
}
