// Answers calls in this tab, by WebRTC. If the tab dies, the server rings the targets again.
import { $, after, callAPI, every, root, translate, showText } from "./common.js";
import { isAvailable, setAvailable, setInCall } from "./duty.js";
import { keepNoting, focusSafeElement, setOwnCall } from "./focus.js";
import { isCopy } from "./lock.js";
import { beginNote, dropEmptyNote } from "./notes.js";
import { go, page, refresh } from "./page.js";
import { noteInterruption, retryAnswer, takeInterruption } from "./rejoin.js";
import { isBlocked, levelOf, play, sound } from "./sound.js";

const connectTimeout = 5.5; // seconds; the server gives up after 5
const silenceTimeout = 4; // seconds, the same as on the server

let conversation = null; // the call that this tab has, or is answering
// The answer that has just failed.
// A reload aborts the request before "pagehide" fires, and that still counts as an interruption.
let justFailed = null;
let offered; // the call that the Answer bar shows
let missed = false; // the problem on display is about a failed answer
let awaited = null; // the call-back that this person has asked for

export const isTalking = () => conversation !== null;

function showProblem(text) {
  missed = false;
  showText($("phone-problem"), text && "⚠ " + text);
}

// followOffer clears a message such as "a colleague has answered" when another call is offered.
function followOffer() {
  const before = offered;
  offered = $("answer")?.dataset.answer;
  if (missed && offered && offered !== before) showProblem("");
}

async function openMicrophone() {
  try {
    const microphone = await navigator.mediaDevices.getUserMedia({ audio: true });
    sound.resume(); // a browser allows sound to a page that has the microphone, also after a reload
    return microphone;
  } catch {
    setAvailable(false);
    throw new Error(translate(isSecureContext ? "no_microphone" : "needs_https"));
  }
}

const stop = (stream) => stream?.getTracks().forEach((track) => track.stop());

// becomeAvailable tries the microphone first, so that nobody is rung who cannot speak.
async function becomeAvailable() {
  $("available").checked = false;
  try {
    stop(await openMicrophone());
    showProblem("");
    setAvailable(true);
  } catch (problem) {
    showProblem(problem.message);
  }
}

// hasOnlyLoopback reports whether every address in the server's answer is loopback. Firefox sends no audio to those.
const hasOnlyLoopback = (sdp) => [...sdp.matchAll(/^a=candidate:(?:\S+ ){4}(\S+)/gm)].every(([, ip]) => ip.startsWith("127.") || ip === "::1");

// Conversation is this tab's WebRTC connection to one call.
class Conversation {
  peer = new RTCPeerConnection({ bundlePolicy: "max-bundle" });
  commands = this.peer.createDataChannel("commands", { negotiated: true, id: 0 });
  typed = [];
  passing = ""; // the label of the target to which the call is being passed
  cancelled = false; // this person has cancelled the pass
  hungUp = false;
  isStuckOnLoopback = false; // the server has offered only loopback, and the connection has not opened

  constructor(call, interruption) {
    this.call = call;
    this.isRejoining = Boolean(interruption);
    this.muted = interruption?.muted ?? false;
    this.commands.onopen = () => {
      this.isStuckOnLoopback = false;
      if (this.hungUp) this.send({ hang_up: true });
      else this.draw();
    };
    this.commands.onclose = () => this.end();
    this.commands.onmessage = ({ data }) => JSON.parse(data).pass_failed && this.passFailed();
    this.peer.onconnectionstatechange = () => ["disconnected", "failed"].includes(this.peer.connectionState) && this.lose();
    this.peer.ontrack = ({ track }) => {
      $("speaker").srcObject = new MediaStream([track]);
      play($("speaker"), () => this.draw());
      this.callerLevel = levelOf($("speaker").srcObject);
    };
  }

  async connect() {
    this.microphone = await openMicrophone();
    [this.voice] = this.microphone.getAudioTracks();
    this.switchMicrophone();
    this.voice.onended = () => {
      setAvailable(false);
      this.end(translate("no_microphone"));
    };
    this.myLevel = levelOf(this.microphone);
    this.peer.addTrack(this.voice);
    const offer = await this.peer.createOffer();
    const request = () => callAPI(`v1/calls/${this.call}/answer`, { sdp: offer.sdp });
    const reply = await (this.isRejoining ? retryAnswer(this.call, request, () => conversation === this) : request());
    if (conversation !== this) return; // it was ended meanwhile
    this.accepted = true;
    this.isStuckOnLoopback = hasOnlyLoopback(reply.sdp);
    setInCall(true);
    after(connectTimeout).then(() => this.commands.readyState === "connecting" && this.lose());
    await this.peer.setLocalDescription(offer);
    await this.peer.setRemoteDescription({ type: "answer", sdp: reply.sdp });
  }

  send(command) {
    if (this.commands.readyState === "open") this.commands.send(JSON.stringify(command));
  }

  // hangUp lets the server close the connection, because the server would treat a close from our side as a lost tab.
  // A connection that is not open yet hangs up when it opens.
  hangUp() {
    this.hungUp = true;
    this.switchMicrophone();
    this.send({ hang_up: true });
    after(3).then(() => this.end());
  }

  pass({ value, label }) {
    if (this.commands.readyState !== "open") return;
    this.send({ pass: value });
    this.passing = label;
    this.cancelled = false;
    showProblem("");
    this.draw();
  }

  cancelPass() {
    this.send({ cancel_pass: true });
    this.cancelled = true;
  }

  passFailed() {
    const hadFocus = document.activeElement === $("cancel-pass");
    this.passing = "";
    if (!this.cancelled) showProblem(translate("not_passed"));
    this.draw();
    if (hadFocus) focusSafeElement();
  }

  // checkForSilence is called each second, and ends the conversation if no packets arrive.
  // The server sends continuously, and the browser itself takes long to notice that a server has gone.
  async checkForSilence() {
    if (this.commands.readyState !== "open") return;
    const asked = performance.now(); // the count is at least this new, however late the page gets it
    const stats = [...(await this.peer.getStats()).values()];
    const packets = stats.find(({ type }) => type === "inbound-rtp")?.packetsReceived ?? 0;
    if (packets !== this.packets) this.lastPacketAt = performance.now();
    this.packets = packets;
    if (asked - this.lastPacketAt >= silenceTimeout * 1000) this.lose();
  }

  toggleMute() {
    this.muted = !this.muted;
    this.switchMicrophone();
    this.draw();
  }

  switchMicrophone() {
    if (this.voice) this.voice.enabled = !this.muted && !this.hungUp;
  }

  // type sends the backspaces and characters that turn the text sent so far into the given text.
  type(text) {
    const now = [...text];
    let kept = 0;
    while (kept < now.length && now[kept] === this.typed[kept]) kept++;
    this.send({ type: "\b".repeat(this.typed.length - kept) + now.slice(kept).join("") });
    this.typed = text.endsWith("\n") ? [] : now;
  }

  state() {
    if (this.commands.readyState !== "open") return "connecting";
    if (isBlocked()) return "deaf";
    if (this.muted) return "muted";
    return this.passing ? "passing" : "talking";
  }

  draw() {
    if (conversation !== this) return;
    const row = $("live-" + this.call);
    $("phone-state").textContent = translate(this.state()).replace("{target}", () => this.passing);
    $("phone").classList.toggle("passing", this.passing !== "");
    $("phone").classList.toggle("unheard", this.muted || isBlocked());
    $("mute").ariaPressed = this.muted;
    $("phone-call").href = new URL("calls/" + this.call, root);
    $("elsewhere").hidden = !this.accepted || ["", this.call].includes($("call").dataset.call);
    if (row) {
      $("phone-call").textContent = row.querySelector("strong").textContent;
      $("typing").hidden = !("text" in row.dataset);
    }
  }

  // lose ends a conversation whose audio does not get through.
  lose() {
    this.end(this.isStuckOnLoopback ? translate("only_loopback") : translate("line_lost"));
  }

  end(problem = "") {
    if (conversation !== this) return;
    if ($("phone").contains(document.activeElement)) focusSafeElement();
    setConversation(null);
    if (this.accepted) keepNoting(this.call);
    this.peer.close();
    stop(this.microphone);
    showProblem(problem);
    setInCall(false);
    refresh();
  }
}

function setConversation(next) {
  conversation = next;
  setOwnCall(conversation?.call ?? null);
  $("phone").hidden = !conversation;
  $("typing").value = "";
  document.body.classList.toggle("talking", isTalking());
  conversation?.draw();
}

// answer takes a call. The interruption is given if this tab had the call before a reload.
export async function answer(call, interruption = null) {
  if (conversation || !call) return;
  const attempt = new Conversation(call, interruption);
  showProblem("");
  setConversation(attempt);
  beginNote(call);
  try {
    await attempt.connect();
  } catch (problem) {
    justFailed = attempt;
    after(1).then(() => (justFailed = null));
    attempt.end(problem.message);
    missed = attempt.voice !== undefined; // a missing microphone matters for later calls too, so its message stays
    if (dropEmptyNote(call)) return;
    keepNoting(call);
  }
  if ($("call").dataset.call !== call) go(new URL("calls/" + call, root));
}

// answerWhenOffered gives a call-back to the person who asked for it, if they take calls here.
export function answerWhenOffered(call) {
  awaited = isAvailable() || !$("available") ? call : null;
}

page.addEventListener("drawn", () => {
  conversation?.draw();
  followOffer();
  if (awaited && $("answer-this")?.dataset.answer === awaited) {
    answer(awaited);
    awaited = null;
  }
});

document.addEventListener("click", ({ target }) => {
  answer(target.closest("[data-answer]")?.dataset.answer);
  if (target.id === "pass") conversation?.pass($("pass-target").selectedOptions[0]);
});
$("mute").onclick = () => conversation?.toggleMute();
$("cancel-pass").onclick = () => conversation?.cancelPass();
$("hang-up").onclick = () => conversation?.hangUp();
$("typing").oninput = () => conversation?.type($("typing").value);
$("typing").onkeydown = ({ key, isComposing }) => {
  if (key !== "Enter" || isComposing) return;
  conversation?.type($("typing").value + "\n");
  $("typing").value = "";
};
$("available")?.addEventListener("change", ({ target }) => (target.checked ? becomeAvailable() : setAvailable(false)));
$("log-out")?.addEventListener("submit", () => setAvailable(false));

addEventListener("beforeunload", (e) => isTalking() && e.preventDefault());
addEventListener("pagehide", () => {
  const interrupted = conversation ?? justFailed;
  if (interrupted && !interrupted.hungUp) noteInterruption(interrupted.call, interrupted.muted);
  conversation?.end();
});
every(1, () => conversation?.checkForSilence());
setInterval(() => {
  $("my-level").value = conversation?.myLevel?.() ?? 0;
  $("caller-level").value = conversation?.callerLevel?.() ?? 0;
}, 80);

// resumeAfterLoad rejoins the call and restores the availability that this tab had before the page was loaded.
// A duplicated tab leaves both to the original tab.
async function resumeAfterLoad() {
  const interruption = takeInterruption();
  if (interruption) answer(interruption.call, interruption);
  if (!$("available") || !sessionStorage.available) return;
  if (await isCopy) setAvailable(false);
  else becomeAvailable();
}

resumeAfterLoad();
