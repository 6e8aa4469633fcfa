// The buttons that play, and the playhead.

import { byId, clock, setText } from "./dom.js";
import { Player } from "./player.js";
import { song } from "./song.js";
import { setLoop } from "./state.js";
import { onDraw, setView, shownS, view } from "./view.js";

const takes = [...byId("takes").children];
let frame = 0;
let wasInSight = false;

export const player = new Player();
export const playheadS = () => view.loopS[0] + player.position * (view.loopS[1] - view.loopS[0]);

/** A time outside the loop takes the loop there. */
export function playFrom(timeS) {
  const [fromS, toS] = view.loopS;
  if (fromS <= timeS && timeS < toS) player.seek((timeS - fromS) / (toS - fromS));
  else setLoop([timeS, Math.min(timeS + toS - fromS, song.durationS)]);
}

function showPlayhead() {
  const [fromS, toS] = shownS();
  const share = (playheadS() - fromS) / (toS - fromS);
  byId("playhead").style.translate = `${share * view.widthPx}px`;
  byId("loop-playhead").style.setProperty("--played", player.position);
  setText("clock", clock(playheadS()));
  wasInSight = share >= 0 && share <= 1;
}

/** The roll turns its page when the playhead leaves it, but not if the user has looked away. */
function follow() {
  const wasFollowed = wasInSight;
  showPlayhead();
  const isBusyHand = byId("area").onpointermove || !byId("syllable").hidden;
  if (player.isPlaying && wasFollowed && !wasInSight && !isBusyHand)
    setView({ startS: playheadS() });
  cancelAnimationFrame(frame);
  if (player.isPlaying) frame = requestAnimationFrame(follow);
}

onDraw(showPlayhead);
player.addEventListener("change", () => {
  setText("play", player.isPlaying ? "Pause" : "Play");
  for (const button of takes) {
    button.ariaPressed = button.dataset.take === player.heard;
    button.disabled = !player.has(button.dataset.take);
  }
  follow();
});

byId("play").onclick = () => player.play();
for (const button of takes) button.onclick = () => player.hear(button.dataset.take);
