// Loops the guide, the result or the previous try. They share one position, as a share of the loop.

const FADE_S = 0.008;

export class Player extends EventTarget {
  #context = new AudioContext();
  #takes = {};
  #sounding = null;
  #rested = 0;
  heard = "result";

  get isPlaying() {
    return this.#sounding !== null;
  }

  get position() {
    if (!this.#sounding) return this.#rested;
    const { source, zero } = this.#sounding;
    return ((this.#context.currentTime - zero) / source.buffer.duration) % 1;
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

  #sound(isWanted, position) {
    const now = this.#context.currentTime;
    this.#sounding?.fader.gain.setTargetAtTime(0, now, FADE_S);
    this.#sounding?.source.stop(now + 10 * FADE_S);
    [this.#sounding, this.#rested] = [null, position];
    if (isWanted) {
      const buffer = this.#takes[this.heard];
      const source = new AudioBufferSourceNode(this.#context, { buffer, loop: true });
      const fader = new GainNode(this.#context, { gain: 0 });
      source.connect(fader).connect(this.#context.destination);
      fader.gain.setTargetAtTime(1, now, FADE_S);
      source.start(now, position * buffer.duration);
      this.#sounding = { source, fader, zero: now - position * buffer.duration };
    }
    this.dispatchEvent(new Event("change"));
  }
}
