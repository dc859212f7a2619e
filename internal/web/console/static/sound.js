// The page's one audio context. A browser keeps it silent until a person has touched the page.
import { $ } from "./common.js";

export const sound = new AudioContext();

// beep plays a tone of each pitch in turn.
export function beep(pitches, volume) {
  if (sound.state !== "running") return; // or all would sound at once when it is allowed
  const length = 0.18;
  pitches.forEach((frequency, i) => {
    const start = sound.currentTime + i * length;
    const tone = new OscillatorNode(sound, { frequency }), level = new GainNode(sound, { gain: 0 });
    level.gain.setTargetAtTime(volume, start, 0.01);
    level.gain.setTargetAtTime(0, start + length - 0.05, 0.01);
    tone.connect(level).connect(sound.destination);
    tone.start(start);
    tone.stop(start + length);
  });
}

// levelOf returns a function that gives a stream's level, from 0 at -60 dBFS to 1.
export function levelOf(stream) {
  const analyser = new AnalyserNode(sound), source = sound.createMediaStreamSource(stream);
  const samples = new Float32Array(analyser.fftSize);
  source.connect(analyser);
  return () => {
    analyser.getFloatTimeDomainData(samples);
    const peak = Math.max(...samples.map(Math.abs));
    return source.mediaStream.active ? Math.max(1 + Math.log10(peak) / 3, 0) : 0;
  };
}

function showSign() {
  $("no-sound").hidden = sound.state === "running";
}

sound.onstatechange = showSign;
setTimeout(showSign, 500); // one that is allowed takes a moment to start
// Not on the press: the sign would go, and move what is being clicked.
for (const touch of ["click", "keydown"]) addEventListener(touch, () => sound.resume(), { capture: true });
