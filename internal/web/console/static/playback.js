// Plays "Last 15 s". The microphone is off while that or a recording plays, so that no caller hears it from a loudspeaker.
import { translate } from "./common.js";
import { page } from "./page.js";
import { showProblem } from "./problem.js";
import { sound } from "./sound.js";
import { replayOutput } from "./speaker.js";

// playback dispatches "changed" when a replay or a recording may have begun or ended.
export const playback = new EventTarget();

let replay = null; // the AbortController of the replay in progress

const player = () => document.querySelector("#recording audio");
const tell = () => playback.dispatchEvent(new Event("changed"));

export const isReplaying = () => replay !== null;
export const isPlayingBack = () => isReplaying() || player()?.paused === false;

export function stopPlayback() {
  replay?.abort();
  replay = null;
  player()?.pause();
  tell();
}

function playPiece({ samples, sampleRate }, signal) {
  const buffer = new AudioBuffer({ length: samples.length, sampleRate });
  buffer.copyToChannel(samples, 0);
  const source = new AudioBufferSourceNode(sound, { buffer });
  source.connect(replayOutput);
  source.start();
  signal.onabort = () => source.stop();
  return new Promise((resolve) => (source.onended = resolve));
}

// toggleReplay plays the pieces of sound that an asynchronous iterator gives, or stops the replay in progress.
export async function toggleReplay(pieces) {
  const wasReplaying = isReplaying();
  stopPlayback();
  if (wasReplaying) return;
  const own = (replay = new AbortController());
  tell();
  try {
    for await (const piece of pieces) {
      if (own.signal.aborted) return;
      if (piece.samples.length > 0) await playPiece(piece, own.signal);
    }
  } catch {
    if (!own.signal.aborted) showProblem(translate("no_replay"));
  }
  if (replay === own) stopPlayback();
}

for (const type of ["play", "pause", "emptied"]) {
  document.addEventListener(type, ({ target }) => target === player() && tell(), { capture: true });
}
page.addEventListener("opened", tell);
