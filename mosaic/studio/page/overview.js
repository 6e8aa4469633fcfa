// The whole guide, and the passage of it that loops.

import { byId, clamp, drag, percent, shape, shareAt } from "./dom.js";
import { onSong, song } from "./song.js";
import { setLoop } from "./state.js";
import { onDraw, showLoop, view } from "./view.js";

const CLICK_SHARE = 0.004; // of the width; a pointer that moves less has clicked
const overview = byId("overview");
let levelsShown = null;
let loopShown = "";

onSong(() => {
  if (song.levels === levelsShown) return;
  levelsShown = song.levels;
  const edge = (sign) => song.levels.map((level, x) => `${x} ${sign * (level + 1)}`);
  const points = [...edge(1), ...edge(-1).reverse()];
  byId("outline").setAttribute("viewBox", `0 -110 ${Math.max(1, song.levels.length - 1)} 220`);
  byId("outline").replaceChildren(
    shape("path", { d: points.length ? `M${points.join("L")}z` : "" }),
  );
});

onDraw(() => {
  const [fromS, toS] = view.loopS;
  Object.assign(byId("window").style, {
    left: percent(fromS / song.durationS),
    width: percent((toS - fromS) / song.durationS),
  });
  // What is being typed stays, unless the loop has moved.
  if (loopShown !== String(view.loopS)) showTimes();
});

function showTimes() {
  loopShown = String(view.loopS);
  byId("from").value = view.loopS[0].toFixed(1);
  byId("to").value = view.loopS[1].toFixed(1);
}

/** An edge resizes the loop, its middle moves it, and anywhere else draws a new one. */
overview.onpointerdown = (down) => {
  const [fromS, toS] = view.loopS;
  const lengthS = toS - fromS;
  const timeOf = (event) => song.durationS * shareAt(event, overview);
  const startingAt = (wantedS) => {
    const startS = clamp(wantedS, 0, Math.max(0, song.durationS - lengthS));
    return [startS, startS + lengthS];
  };
  const { edge } = down.target.dataset;
  const isMove = down.target === byId("window") && lengthS < 0.95 * song.durationS;
  const anchorS = edge ? view.loopS[1 - edge] : timeOf(down);
  const spanOf = (event) =>
    isMove
      ? startingAt(fromS + timeOf(event) - anchorS)
      : [anchorS, timeOf(event)].sort((a, b) => a - b);
  const onEnd = (up) => {
    const isClick = Math.abs(timeOf(up) - timeOf(down)) < CLICK_SHARE * song.durationS;
    const loopS = isClick ? startingAt(isMove || edge ? fromS : anchorS) : spanOf(up);
    showLoop(loopS);
    setLoop(loopS);
  };
  drag(down, overview, (event) => showLoop(spanOf(event)), onEnd);
};

byId("from").onchange = byId("to").onchange = ({ target }) => {
  let fromS = byId("from").valueAsNumber;
  let toS = byId("to").valueAsNumber;
  if (Number.isNaN(fromS + toS)) return showTimes();
  // An end that passes the other takes the loop along.
  const lengthS = view.loopS[1] - view.loopS[0];
  if (fromS >= toS && target.id === "from") toS = fromS + lengthS;
  else if (fromS >= toS) fromS = toS - lengthS;
  showLoop([fromS, toS].map((timeS) => clamp(timeS, 0, song.durationS)));
  showTimes();
  setLoop(view.loopS);
};
byId("whole").onclick = () => setLoop([0, song.durationS]);
