// Speaking to the server, and showing its progress and its errors.

import { byId, element, setText } from "./dom.js";
import { TAB } from "./state.js";

const PATIENCE_MS = 400; // quicker work shows no bar
const running = new Map(); // each AbortController's latest progress
const lanes = new Map();

const fileAddress = (key) => `files/${key}`;

export function showError(text) {
  byId("problem").hidden = !text;
  byId("error").textContent = text;
}

/** Tell of something that has happened. Each action is a button's text and what it does. */
export function showNotice(text, actions = {}) {
  const buttons = Object.entries(actions).map(([label, act]) => {
    const onclick = () => {
      showNotice("");
      act();
    };
    return element("button", { type: "button", onclick }, label);
  });
  byId("notice").hidden = !text;
  byId("notice-text").textContent = text;
  byId("notice-actions").replaceChildren(...buttons);
}

/**
 * Run `steps(job)` in a lane, in place of what was there. Returns what it does, or undefined if it
 * failed or was cancelled.
 */
export async function inLane(lane, task, steps) {
  lanes.get(lane)?.abort();
  const job = new AbortController();
  lanes.set(lane, job);
  running.set(job, { task, since: performance.now() });
  setTimeout(showProgress, PATIENCE_MS + 10);
  try {
    return await steps(job);
  } catch (error) {
    if (!job.signal.aborted) showError(error.message);
  } finally {
    running.delete(job);
    showProgress();
  }
}

export const stopLane = (lane) => lanes.get(lane)?.abort();

/** Ask for some work, and follow its progress until the answer comes. */
export async function ask(job, work, request) {
  const response = await send(job, `work/${work}?tab=${TAB}`, {
    method: "POST",
    body: JSON.stringify(request),
  });
  for await (const line of lines(response.body)) {
    const message = JSON.parse(line);
    if (message.error) throw new Error(message.error);
    if (message.stopped) job.abort();
    job.signal.throwIfAborted();
    if (!message.progress) return message;
    report(job, message.progress);
  }
}

export async function upload(job, file, share = 0) {
  report(job, { task: `Reading ${file.name}`, share });
  const address = `files?name=${encodeURIComponent(file.name)}`;
  return (await (await send(job, address, { method: "POST", body: file })).json()).key;
}

/** Upload a file, and ask for some work on it. */
export async function askWithFile(job, work, file, request = {}) {
  return ask(job, work, { ...request, upload: await upload(job, file) });
}

/** A link that saves one of the server's files. */
export function fileLink({ key, name }, text = "") {
  return element("a", { href: fileAddress(key), download: name, className: "button" }, text);
}

export const download = async (job, key) => (await send(job, fileAddress(key))).arrayBuffer();
export const discard = (key) => fetch(fileAddress(key), { method: "DELETE" }).catch(() => {});

export async function send(job, address, options) {
  const response = await fetch(address, { ...options, signal: job?.signal }).catch(() => {
    throw new Error("The studio does not answer. If it has stopped, run `mosaic studio` again.");
  });
  if (response.ok) return response;
  const text = await response.text();
  throw new Error(text.startsWith("{") ? JSON.parse(text).error : text);
}

async function* lines(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let piece; !(piece = await reader.read()).done;) {
    const found = piece.value.split("\n");
    found[0] = unfinished + found[0];
    unfinished = found.pop();
    yield* found;
  }
}

function report(job, progress) {
  Object.assign(running.get(job), progress);
  showProgress();
}

function showProgress() {
  const shown = [...running.values()].find(({ since }) => performance.now() - since > PATIENCE_MS);
  byId("activity").hidden = !shown;
  setText("task", [shown?.task, shown?.note].filter(Boolean).join(": "));
  if (shown?.share) byId("progress").value = shown.share;
  else byId("progress").removeAttribute("value");
}

/** A dialog covers the header, so it takes the status with it. */
export function openDialog(dialog) {
  showError("");
  showNotice("");
  dialog.append(byId("status"));
  dialog.onclose = () =>
    dialog.contains(byId("status")) && byId("status-home").append(byId("status"));
  dialog.showModal();
}

byId("cancel").onclick = () => running.forEach((_, job) => job.abort());
byId("dismiss").onclick = () => showError("");
byId("notice-close").onclick = () => showNotice("");
