// The whole guide, and the passage of it that loops.

import { byId, clamp, clock, drag, element, percent, shape, shareAt } from "./dom.js";
import { change } from "./state.js";

const CLICK_SHARE = 0.004;
const TICKS_S = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120];
const overview = byId("overview");
let [durationS, passage] = [1, [0, 1]];

export function showOverview(sound) {
  const { levels } = sound.outline;
  const edge = (sign) => levels.map((level, x) => `${x} ${sign * (level + 1)}`);
  byId("outline").setAttribute("viewBox", `0 -110 ${Math.max(1, levels.length - 1)} 220`);
  byId("outline").replaceChildren(
    shape("path", { d: `M${[...edge(1), ...edge(-1).reverse()].join("L")}z` }),
  );
  durationS = sound.outline.durationS;
  if (!overview.onpointermove) showPassage(sound.passage);
  showRuler(...sound.passage);
}

function showPassage(span) {
  const [from, to] = span;
  Object.assign(byId("window").style, {
    left: percent(from / durationS),
    width: percent((to - from) / durationS),
  });
  // What is being typed stays, unless the passage has moved.
  if (!byId("from").value || String(span) !== String(passage)) showTimes(span);
  passage = span;
}

function showTimes(span) {
  [byId("from").value, byId("to").value] = span.map((seconds) => seconds.toFixed(1));
}

function showRuler(from, to) {
  const step = TICKS_S.find((each) => (to - from) / each <= 10);
  const marks = [];
  for (let n = Math.ceil(from / step); n * step < to; n++) {
    marks.push(element("span", {}, clock(n * step)));
    marks.at(-1).style.left = percent((n * step - from) / (to - from));
  }
  byId("ruler").replaceChildren(...marks);
}

/** An edge resizes the loop, its middle moves it, and anywhere else draws a new one. */
overview.onpointerdown = (down) => {
  const [from, to] = passage;
  const timeOf = (event) => durationS * shareAt(event, overview);
  const startingAt = (start) =>
    [0, to - from].map((each) => each + clamp(start, 0, durationS - to + from));
  const { edge } = down.target.dataset;
  const isMove = down.target === byId("window") && to - from < 0.95 * durationS;
  const anchor = edge ? passage[1 - edge] : timeOf(down);
  const spanOf = (event) =>
    isMove
      ? startingAt(from + timeOf(event) - anchor)
      : [anchor, timeOf(event)].sort((a, b) => a - b);

  drag(
    down,
    overview,
    (event) => showPassage(spanOf(event)),
    (up) => {
      const isClick = Math.abs(timeOf(up) - timeOf(down)) < CLICK_SHARE * durationS;
      showPassage(isClick ? startingAt(isMove || edge ? from : anchor) : spanOf(up));
      change({ passage });
    },
  );
};

byId("from").onchange = byId("to").onchange = ({ target }) => {
  let [from, to] = [byId("from").valueAsNumber, byId("to").valueAsNumber];
  if (Number.isNaN(from + to)) return showTimes(passage);
  // An end that passes the other takes the loop along.
  const lengthS = passage[1] - passage[0];
  if (from >= to) [from, to] = target.id === "from" ? [from, from + lengthS] : [to - lengthS, to];
  showPassage([from, to].map((seconds) => clamp(seconds, 0, durationS)));
  showTimes(passage);
  change({ passage });
};
byId("whole").onclick = () => change({ passage: [0, durationS] });
