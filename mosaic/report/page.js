"use strict";
const byId = (id) => document.getElementById(id);
const { duration, stretch, takes, stretches } = JSON.parse(byId("data").textContent);
const [view, song] = [byId("view"), byId("song")];
let heard = byId("output");

// Times are the output's, which may be longer or shorter than the guide.
const scale = (audio) => (audio.id === "guide" ? stretch : 1);
const now = () => heard.currentTime * scale(heard);

function clock(seconds) {
  const tenths = Math.round(seconds * 10);
  return `${Math.floor(tenths / 600)}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
}

function timeAt(event) {
  const box = song.getBoundingClientRect();
  return (duration * (event.clientX - box.left)) / box.width;
}

function draw() {
  const x = Math.min(1, now() / duration) * (song.clientWidth - 1);
  byId("playhead").style.left = `${x}px`;
  byId("clock").textContent = clock(now());
  byId("play").textContent = heard.paused ? "Play" : "Pause";
  const hidden = x < view.scrollLeft || x > view.scrollLeft + view.clientWidth;
  if (hidden && !heard.paused) view.scrollLeft = x - 40;
}

function follow() {
  draw();
  if (!heard.paused) requestAnimationFrame(follow);
}

function toggle() {
  if (heard.paused) heard.play().catch(draw);
  else heard.pause();
}

function hear(name) {
  const [next, playing] = [byId(name), !heard.paused];
  if (next === heard) return;
  heard.pause();
  next.currentTime = now() / scale(next);
  heard = next;
  if (playing) toggle();
  for (const each of ["guide", "output"]) byId(`hear-${each}`).ariaPressed = each === name;
}

function layOut() {
  const middle = (view.scrollLeft + view.clientWidth / 2) / song.clientWidth;
  song.style.width = `${100 * 2 ** byId("zoom").value}%`;
  view.scrollLeft = middle * song.clientWidth - view.clientWidth / 2;
  const steps = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 300, 900];
  const step = steps.find((each) => (each / duration) * song.clientWidth > 70) ?? 1800;
  const marks = Array.from({ length: Math.ceil(duration / step) }, (_, n) => {
    const mark = document.createElement("span");
    mark.style.left = `${(100 * n * step) / duration}%`;
    mark.textContent = clock(n * step);
    return mark;
  });
  byId("ruler").replaceChildren(...marks);
  draw();
}

for (const name of ["guide", "output"]) {
  byId(`hear-${name}`).onclick = () => hear(name);
  byId(name).onplay = follow;
  byId(name).onpause = byId(name).onseeked = draw;
}
byId("play").onclick = toggle;
byId("zoom").oninput = window.onresize = layOut;
song.onclick = (event) => (heard.currentTime = timeAt(event) / scale(heard));
song.onmousemove = (event) => {
  if (!stretches) return;
  const time = timeAt(event);
  const found = stretches.find(([start, end]) => start <= time && time < end);
  byId("source").textContent = found
    ? `${clock(time)} is ${takes[found[2]]} at ${found[3].toFixed(2)} s; mismatch ${found[4]}`
    : `${clock(time)} is silent`;
};
document.onkeydown = (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === "s") hear(heard.id === "guide" ? "output" : "guide");
  if (event.key === " " && event.target.tagName !== "BUTTON") {
    event.preventDefault();
    toggle();
  }
};

// A long song opens with about half a minute in view.
byId("zoom").value = Math.max(0, Math.log2(duration / 30));
layOut();
view.scrollLeft = 0;
