// This audio worklet keeps the newest samples of its input. It answers the message "read" with them, the oldest first.
class Ring extends AudioWorkletProcessor {
  written = 0;
  isOpen = true;

  constructor({ processorOptions }) {
    super();
    this.samples = new Float32Array(processorOptions.seconds * sampleRate);
    this.port.onmessage = ({ data }) => (data === "read" ? this.read() : (this.isOpen = false));
  }

  read() {
    const next = this.written % this.samples.length;
    const older = this.samples.subarray(next, Math.min(this.written, this.samples.length));
    const all = new Float32Array(older.length + next);
    all.set(older);
    all.set(this.samples.subarray(0, next), older.length);
    this.port.postMessage(all, [all.buffer]);
  }

  process([[channel = []]]) {
    for (let i = 0; i < channel.length; i++) this.samples[this.written++ % this.samples.length] = channel[i];
    return this.isOpen;
  }
}

registerProcessor("ring", Ring);
