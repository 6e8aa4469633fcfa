// Small helpers. Text enters the page only as text nodes and attributes.

export const byId = (id) => document.getElementById(id);
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const percent = (share) => `${100 * share}%`;

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function shape(tag, attributes, ...children) {
  const made = document.createElementNS(byId("range").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

export function clock(seconds) {
  const tenths = Math.round(seconds * 10);
  return `${Math.floor(tenths / 600)}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
}

/** The text of an element. It is left alone if it is the same, or it would be read out again. */
export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
export const rounded = (value, decimals = 2) => Number(value.toFixed(decimals));

export function noteName(semitones) {
  const note = Math.max(0, Math.round(semitones));
  return "C C# D D# E F F# G G# A A# B".split(" ")[note % 12] + (Math.floor(note / 12) - 1);
}

/** Where the pointer is along an element, from 0 at its left to 1 at its right. */
export function shareAt(event, within) {
  const box = within.getBoundingClientRect();
  return clamp((event.clientX - box.left) / box.width, 0, 1);
}

/** Follow the pointer that has just gone down, until it is let go. */
export function drag(event, target, onMove, onEnd) {
  target.setPointerCapture(event.pointerId);
  target.onpointermove = onMove;
  target.onpointerup = target.onpointercancel = (last) => {
    target.onpointermove = target.onpointerup = target.onpointercancel = null;
    onEnd(last);
  };
}
