// The page's one audio context. A browser keeps it silent until a person has touched the page.
import { $ } from "./common.js";

export const sound = new AudioContext();

// beep plays a tone of each pitch in turn.
export function beep(pitches, volume) {
  if (sound.state !== "running") return; // otherwise all the tones would play at once when sound is allowed
  const length = 0.18;
  pitches.forEach((frequency, i) => {
    const start = sound.currentTime + i * length;
    const tone = new OscillatorNode(sound, { frequency });
    const level = new GainNode(sound, { gain: 0 });
    level.gain.setTargetAtTime(volume, start, 0.01);
    level.gain.setTargetAtTime(0, start + length - 0.05, 0.01);
    tone.connect(level).connect(sound.destination);
    tone.start(start);
    tone.stop(start + length);
  });
}

// levelOf returns a function that gives a stream's level, from 0 at -60 dBFS to 1.
export function levelOf(stream) {
  const analyser = new AnalyserNode(sound);
  const source = sound.createMediaStreamSource(stream);
  const samples = new Float32Array(analyser.fftSize);
  source.connect(analyser);
  return () => {
    analyser.getFloatTimeDomainData(samples);
    const peak = Math.max(...samples.map(Math.abs));
    return source.mediaStream.active ? Math.max(1 + Math.log10(peak) / 3, 0) : 0;
  };
}

let blocked = null; // a function that retries the player that the browser has refused to start, or null

export const isBlocked = () => blocked !== null;

// play starts an audio element, and calls back whenever isBlocked may have changed. A refused start is repeated at the next click or key.
export async function play(player, changed) {
  const problem = await player.play().catch((error) => error);
  blocked = problem?.name === "NotAllowedError" ? () => play(player, changed) : null;
  showSign();
  changed();
}

function showSign() {
  $("no-sound").hidden = sound.state === "running" && !isBlocked();
}

function allowSound() {
  sound.resume();
  if (!blocked) return;
  blocked();
  blocked = null; // the call may be over, and its player then never starts
  showSign();
}

sound.onstatechange = showSign;
setTimeout(showSign, 500); // even an allowed audio context takes a moment to start
// Listen for "click" and not "pointerdown": hiding the sign earlier would move the element that is being clicked.
for (const touch of ["click", "keydown"]) addEventListener(touch, allowSound, { capture: true });
