// Reads a recording that is still growing: its end for "Last 15 s" on a desk phone, and all of it for the player.
import { root } from "./common.js";
import { replaySeconds } from "./recent.js";

// A recording is a WAV file with the caller on the left and all others on the right, in samples of 16 bits.
const sampleRate = 8000;
const headerSize = 44;
const pairSize = 4;
const octetsPerSecond = sampleRate * pairSize;

// readRange returns a range of a recording as one channel, in which the caller is the louder side, and where that range ends.
async function readRange(call, range) {
  const response = await fetch(new URL(`v1/calls/${call}/recording`, root), { headers: { Range: "bytes=" + range }, signal: AbortSignal.timeout(5000) });
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  const start = Number(response.headers.get("Content-Range")?.match(/\d+/)[0] ?? 0);
  const data = new DataView(await response.arrayBuffer());
  const first = Math.max(Math.ceil(start / pairSize) * pairSize, headerSize) - start;
  const samples = Float32Array.from({ length: (data.byteLength - first) / pairSize }, (_, i) => {
    const at = first + i * pairSize;
    return (data.getInt16(at, true) + data.getInt16(at + 2, true) / 2) / 32768;
  });
  return { samples, sampleRate, end: start + data.byteLength };
}

// recordedPieces gives the end of a call's recording, for toggleReplay.
// The server writes once a second, so the last words before the key was pressed are read after the rest has been played.
export async function* recordedPieces(call) {
  const tail = await readRange(call, `-${replaySeconds * octetsPerSecond}`);
  yield tail;
  const rest = await readRange(call, `${tail.end}-${tail.end + octetsPerSecond - 1}`).catch(() => null); // the call may have ended
  if (rest) yield rest;
}

// A player keeps the length that it has first seen. So each later start loads the file again, under a new address.
const reloading = new WeakSet();
document.addEventListener("play", ({ target: player }) => {
  if (!player.matches("#recording audio") || reloading.delete(player) || player.readyState === player.HAVE_NOTHING) return;
  const { currentTime } = player;
  reloading.add(player);
  player.src = new URL("?at=" + Date.now(), player.src);
  player.currentTime = currentTime;
  player.play().catch(() => {}); // the player itself shows that it has failed
}, { capture: true });

// In its first second a recording is empty. A player that has failed is reset, so that it can be started again.
document.addEventListener("error", ({ target }) => target.matches("#recording audio") && target.setAttribute("src", target.src), { capture: true });
