// Loops the guide, the result or the previous try. They share one position, as a share of the loop.
// Each is a take: `voice`, a buffer; `gainDb`, its level in the mix; and `backing`, a buffer of the
// same length for each track's key.

const FADE_S = 0.008;
const LEAD_S = 0.02; // all tracks are started this far ahead, so that they start on one sample

export class Player extends EventTarget {
  #context = new AudioContext();
  #takes = {};
  #sounding = null;
  #rested = 0;
  #gains = { voice: 1, backing: new Map() };
  heard = "result";

  get isPlaying() {
    return this.#sounding !== null;
  }

  get position() {
    if (!this.#sounding) return this.#rested;
    const { durationS, zeroS } = this.#sounding;
    return (Math.max(0, this.#context.currentTime - zeroS) / durationS) % 1;
  }

  has(name) {
    return Boolean(this.#takes[name]);
  }

  /** With its ends faded, so that the loop does not click. */
  async decode(bytes) {
    const buffer = await this.#context.decodeAudioData(bytes);
    const count = Math.min(Math.round(FADE_S * buffer.sampleRate), buffer.length >> 1);
    for (let channel = 0; channel < buffer.numberOfChannels; channel++) {
      const samples = buffer.getChannelData(channel);
      for (let n = 0; n < count; n++) {
        samples[n] *= n / count;
        samples[samples.length - 1 - n] *= n / count;
      }
    }
    return buffer;
  }

  /** Another passage, from its start. */
  begin(guide, result) {
    this.#takes = { guide, result };
    if (this.heard === "previous") this.heard = "result";
    this.seek(0);
  }

  /** Another result for the same passage. A new try makes the last one the previous. */
  replace(guide, result, isNewTry) {
    const previous = isNewTry ? this.#takes.result : this.#takes.previous;
    this.#takes = { guide, result, previous };
    this.hear("result");
  }

  addBacking(take, backing) {
    take.backing = backing;
    if (take === this.#takes[this.heard]) this.seek(this.position);
  }

  hear(name) {
    if (!this.has(name)) return;
    this.heard = name;
    this.seek(this.position);
  }

  seek(position) {
    this.#sound(this.isPlaying, position % 1);
  }

  play(isWanted = !this.isPlaying) {
    if (isWanted) this.#context.resume();
    this.#sound(isWanted && this.has(this.heard), this.position);
  }

  /** `backing` has a gain for each track's key. A track that it lacks is silent. */
  setGains(voice, backing) {
    this.#gains = { voice, backing };
    for (const { fader, gainNow } of this.#sounding?.tracks ?? [])
      fader.gain.setTargetAtTime(gainNow(), this.#context.currentTime, FADE_S);
  }

  #sound(isWanted, position) {
    const startS = this.#context.currentTime + LEAD_S;
    const passedS = this.#sounding ? LEAD_S : 0; // the old take plays on until the new one starts
    for (const { source, fader } of this.#sounding?.tracks ?? []) {
      fader.gain.setTargetAtTime(0, startS, FADE_S);
      source.stop(startS + 10 * FADE_S);
    }
    this.#sounding = null;
    this.#rested = position;
    if (isWanted) {
      const { voice, gainDb, backing } = this.#takes[this.heard];
      const offsetS = position * voice.duration + passedS;
      const start = (buffer, gainNow) =>
        this.#start(buffer, gainNow, startS, offsetS % voice.duration);
      const tracks = [start(voice, () => this.#gains.voice * 10 ** (gainDb / 20))];
      for (const [key, buffer] of backing)
        tracks.push(start(buffer, () => this.#gains.backing.get(key) ?? 0));
      this.#sounding = { tracks, durationS: voice.duration, zeroS: startS - offsetS };
    }
    this.dispatchEvent(new Event("change"));
  }

  #start(buffer, gainNow, startS, offsetS) {
    const source = new AudioBufferSourceNode(this.#context, { buffer, loop: true });
    const fader = new GainNode(this.#context, { gain: 0 });
    source.connect(fader).connect(this.#context.destination);
    fader.gain.setTargetAtTime(gainNow(), startS, FADE_S);
    source.start(startS, offsetS);
    return { source, fader, gainNow };
  }
}
