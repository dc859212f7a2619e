// Keeps the last seconds that a leg has played. They stay in this tab, so "Last 15 s" needs no recording and works on every node.
import { sound } from "./sound.js";

export const replaySeconds = 15;

let loaded = null;

export class RecentSound {
  #source = null;
  #ring = null; // stays null if the browser cannot run the worklet
  #paused = false;
  #closed = false;

  async keep(stream) {
    try {
      await (loaded ??= sound.audioWorklet.addModule(new URL("ring.js", import.meta.url)));
    } catch {
      loaded = null; // the next leg tries again
      return;
    }
    if (this.#closed) return;
    this.#ring = new AudioWorkletNode(sound, "ring", { numberOfOutputs: 0, processorOptions: { seconds: replaySeconds } });
    this.#source = sound.createMediaStreamSource(stream);
    if (!this.#paused) this.#source.connect(this.#ring);
  }

  // setPaused leaves out the silence of a hold, which would push out what was said before.
  setPaused(paused) {
    if (paused === this.#paused) return;
    this.#paused = paused;
    if (paused) this.#source?.disconnect();
    else this.#source?.connect(this.#ring);
  }

  // pieces gives the sound that has been kept, for toggleReplay.
  async *pieces() {
    if (!this.#ring || sound.state !== "running") throw new Error("no sound has been kept");
    const reply = new Promise((resolve) => (this.#ring.port.onmessage = ({ data }) => resolve(data)));
    this.#ring.port.postMessage("read");
    yield { samples: await reply, sampleRate: sound.sampleRate };
  }

  close() {
    this.#closed = true;
    this.#source?.disconnect();
    this.#ring?.port.postMessage("close");
  }
}
