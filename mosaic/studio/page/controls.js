// The controls, built from the server's description of the settings.

import { byId, clamp, element, percent } from "./dom.js";
import { change, endGesture, firstChanges, guideKind, project, setup } from "./state.js";

const KINDS = { slider, sliders, number, choice, key, switch: toggle };
const rows = [];
let resolved = {}; // what each "auto" came to

export function buildControls() {
  byId("preset").append(...Object.keys(setup.presets).map((name) => new Option(name)));
  byId("preset").onchange = ({ target }) => change({ preset: target.value });
  byId("reset").onclick = () => change({ changes: firstChanges() });
  for (const { title, controls } of setup.groups) {
    const made = controls.map(row);
    const summary = element("summary", {}, title, element("small"));
    byId("controls").append(...(title ? [element("details", {}, summary, ...made)] : made));
  }
}

export function showControls(newlyResolved = resolved) {
  resolved = newlyResolved;
  byId("preset").value = project.preset;
  byId("preset").parentElement.hidden = project.voice === null;
  for (const { control, box, show } of rows) {
    const usual = setup.presets[project.preset][control.name];
    show(current(control), usual, resolved[control.name]);
    box.classList.toggle("changed", String(current(control)) !== String(usual));
    box.hidden = !isUsable(control);
  }
  // A control that is folded away must not act unseen.
  for (const group of byId("controls").querySelectorAll("details")) {
    const changed = group.querySelectorAll(".changed:not([hidden]) > label:first-child");
    const names = [...changed].map((label) => label.textContent);
    group.querySelector("small").textContent = names.join(", ");
    group.hidden = !group.querySelector(".control:not([hidden])");
  }
}

export const labelOf = (name) => rows.find(({ control }) => control.name === name).control.label;

function current({ name }) {
  return { ...setup.presets[project.preset], ...project.changes }[name];
}

function isUsable({ name, needsRecording, needsLibrary }) {
  if (needsRecording && project.guide && guideKind() !== "recording") return false;
  if (needsLibrary && project.voice === null) return false;
  return name !== "encoder" || current({ name: "matcher" }) === "phonemes";
}

function row(control) {
  const id = `control-${control.name}`;
  const set = (value, within) =>
    change({ changes: { ...project.changes, [control.name]: value } }, within);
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
    const name = control.labels[index];
    const setOne = (value, within) => set(current(control).with(index, value), within);
    const [dragged, showDragged] = rangeInput(control, setOne);
    const [typed, showTyped] = numberInput(control, `${name}, as a number`, setOne);
    box.append(element("span", {}, name), Object.assign(dragged, { ariaLabel: name }), typed);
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
  const options = control.choices.map((name) => new Option(name));
  const list = element("select", { onchange: () => set(list.value) }, ...options);
  box.append(list);
  return (value) => (list.value = value);
}

/** A note and a scale. With Auto, the second list shows the key that was found. */
function key(control, box, set) {
  const whole = { off: "Off", auto: "Auto", chromatic: "Any note" };
  const tonic = element(
    "select",
    {},
    ...Object.entries(whole).map(([v, text]) => new Option(text, v)),
  );
  tonic.append(...control.notes.map((name) => new Option(name)));
  const scale = element("select", { ariaLabel: `${control.label}: scale` });
  tonic.onchange = scale.onchange = () => {
    const scaleName = control.scales.includes(scale.value) ? scale.value : "major";
    if (tonic.value === "off") set(null);
    else set(tonic.value in whole ? tonic.value : `${tonic.value} ${scaleName}`);
  };
  box.classList.add("key");
  box.append(tonic, scale);
  return (value, _usual, found) => {
    const [note, ...words] = (value ?? "off").split(" ");
    const isListed = control.notes.includes(note) && control.scales.includes(words.join(" "));
    // A preset may spell a key in its own way, which is then shown as it is.
    const otherText = value === "auto" ? (found ?? "") : note in whole ? "" : value;
    const names = isListed ? control.scales : [otherText];
    if (scale.textContent !== names.join(""))
      scale.replaceChildren(...names.map((name) => new Option(name)));
    tonic.value = isListed || note in whole ? note : "";
    scale.value = isListed ? words.join(" ") : otherText;
    scale.disabled = !isListed;
    scale.hidden = !isListed && !otherText;
  };
}

function toggle(_control, box, set) {
  const tick = element("input", { type: "checkbox", onchange: () => set(tick.checked) });
  box.append(tick);
  return (value) => (tick.checked = value);
}

export function rangeInput({ low, high, step }, set) {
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

export function numberInput({ low, high, step, isWhole }, ariaLabel, set) {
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
