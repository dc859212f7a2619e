// Plays the leg that is in front, at the volume that this browser remembers.
import { $ } from "./common.js";
import { play, sound } from "./sound.js";

const slider = $("volume"); // in per cent; its lowest value is still audible, so that no remembered volume silences a caller

// An audio element cannot amplify, so a volume above 100 % goes through a gain and a limiter.
const gain = new GainNode(sound);
const limiter = () => new DynamicsCompressorNode(sound, { threshold: -3, knee: 0, ratio: 20, attack: 0.002, release: 0.1 });
const amplified = sound.createMediaStreamDestination();
gain.connect(limiter()).connect(amplified);

// replayOutput plays a replay at the same volume.
export const replayOutput = new GainNode(sound);
replayOutput.connect(limiter()).connect(sound.destination);

let stream = null;
let source = null;
let blockedChanged = () => {};

function route() {
  const volume = slider.valueAsNumber / 100;
  const isAmplified = volume > 1 && sound.state === "running";
  const wanted = stream && isAmplified ? amplified.stream : stream;
  gain.gain.value = replayOutput.gain.value = volume;
  $("speaker").volume = Math.min(volume, 1);
  $("volume-shown").textContent = slider.ariaValueText = slider.value + " %";
  if ($("speaker").srcObject === wanted) return;
  $("speaker").srcObject = wanted;
  if (wanted) play($("speaker"), blockedChanged);
}

// listenTo plays a stream in place of the stream before, or nothing for null. It calls back when isBlocked may have changed.
export function listenTo(next, changed) {
  if (next === stream) return;
  stream = next;
  blockedChanged = changed;
  source?.disconnect();
  source = stream && sound.createMediaStreamSource(stream);
  source?.connect(gain);
  route();
}

function onVolumeChanged() {
  route();
  localStorage.volume = slider.value;
}

// stepVolume makes the caller louder by some steps, or softer if their number is negative.
export function stepVolume(steps) {
  slider.stepUp(steps);
  onVolumeChanged();
}

slider.value = Number(localStorage.volume) || 100;
slider.oninput = onVolumeChanged;
sound.addEventListener("statechange", route);
route();
