// The buttons and keys that play, and the playhead.

import { byId, clock, shareAt } from "./dom.js";
import { Player } from "./player.js";

const takes = [...byId("takes").children];
let [passage, frame] = [[0, 0], 0];

export const player = new Player();
export const showTimesOf = (span) => (passage = span);

function follow() {
  const [[from, to], { position }] = [passage, player];
  for (const head of document.querySelectorAll(".playhead"))
    head.style.setProperty("--played", position);
  byId("clock").textContent = clock(from + position * (to - from));
  cancelAnimationFrame(frame);
  if (player.isPlaying) frame = requestAnimationFrame(follow);
}

player.addEventListener("change", () => {
  byId("play").textContent = player.isPlaying ? "Pause" : "Play";
  for (const button of takes) {
    button.ariaPressed = button.dataset.take === player.heard;
    button.disabled = !player.has(button.dataset.take);
  }
  follow();
});

byId("play").onclick = () => player.play();
for (const button of takes) button.onclick = () => player.hear(button.dataset.take);
byId("view").onclick = (event) =>
  event.target.role !== "slider" && player.seek(shareAt(event, byId("time")));

document.addEventListener("keydown", (event) => {
  const { key, target } = event;
  const isTyping = target.matches("dialog *, select, input:not([type=range], [type=checkbox])");
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
  takes.find((button) => button.ariaKeyShortcuts === key.toUpperCase())?.click();
  if (key === " " && !target.matches("button, summary, [type=checkbox]")) {
    event.preventDefault();
    player.play();
  }
});
// A button that was clicked gives up the focus, so that Space plays and does not press it again.
document.addEventListener("click", ({ detail, target }) => {
  if (detail && target.matches("button, summary, [type=checkbox]") && !target.closest("dialog"))
    target.blur();
});
