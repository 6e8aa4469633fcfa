// Recording from the microphone, losslessly and without the browser's processing for calls.

import { clock, percent } from "./dom.js";
import { showError } from "./server.js";

const LONGEST_S = 1200;
const METER_DB = 60;
const PLAIN = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };

/** Make a button start and stop a recording. Returns a function that stops any under way. */
export function recordWith(button, { onStart, onTake }) {
  const label = button.textContent;
  let recording = null;

  async function stop() {
    const ending = recording;
    recording = null;
    const wav = (await ending)?.();
    if (wav) onTake(wav);
  }

  function show(seconds, peak) {
    button.classList.toggle("recording", seconds !== undefined);
    button.textContent = seconds === undefined ? label : `Stop ${clock(seconds).slice(0, -2)}`;
    button.style.setProperty(
      "--level",
      percent(Math.max(0, 1 + (20 * Math.log10(peak)) / METER_DB)),
    );
  }

  button.onclick = () => {
    if (recording) return stop();
    onStart();
    showError("");
    recording = record(show, stop).catch((error) => {
      recording = null;
      showError(`The microphone cannot be used: ${error.message}`);
    });
  };
  return stop;
}

/** Resolves to a function that ends the recording and returns it. */
async function record(show, stop) {
  const stream = await navigator.mediaDevices.getUserMedia({ audio: PLAIN });
  const context = new AudioContext();
  await context.audioWorklet.addModule("capture.js");
  const options = { numberOfOutputs: 0, channelCount: 1, channelCountMode: "explicit" };
  const capture = new AudioWorkletNode(context, "capture", options);
  context.createMediaStreamSource(stream).connect(capture);
  stream.getTracks()[0].onended = stop;

  const pieces = [];
  let [count, peak] = [0, 0];
  capture.port.onmessage = ({ data }) => {
    pieces.push(pcm24(data));
    count += data.length;
    peak = data.reduce((most, sample) => Math.max(most, Math.abs(sample)), peak);
    if (count > LONGEST_S * context.sampleRate) stop();
  };
  const meter = setInterval(() => {
    show(count / context.sampleRate, peak);
    peak = 0;
  }, 80);
  return () => {
    clearInterval(meter);
    show();
    capture.port.onmessage = null;
    for (const track of stream.getTracks()) track.stop();
    context.close();
    return new Blob([wavHeader(count, context.sampleRate), ...pieces]);
  };
}

function pcm24(samples) {
  const bytes = new Uint8Array(3 * samples.length);
  samples.forEach((sample, n) => {
    const whole = Math.round(Math.max(-1, Math.min(sample, 1)) * 0x7fffff);
    bytes.set([whole, whole >> 8, whole >> 16], 3 * n);
  });
  return bytes;
}

function wavHeader(count, rate) {
  const [words, halves] = [(...each) => new Uint32Array(each), (...each) => new Uint16Array(each)];
  const format = [halves(1, 1), words(rate, 3 * rate), halves(3, 24)];
  return new Blob([
    "RIFF",
    words(36 + 3 * count),
    "WAVEfmt ",
    words(16),
    ...format,
    "data",
    words(3 * count),
  ]);
}
