// A leg is this tab's WebRTC connection to one call. If the tab dies, the server rings the targets again.
import { after, callAPI, translate } from "./common.js";
import { setAvailable } from "./duty.js";
import { Hold } from "./hold.js";
import { closeMicrophone, openMicrophone } from "./microphone.js";
import { RecentSound } from "./recent.js";
import { retryAnswer } from "./rejoin.js";
import { levelOf } from "./sound.js";

const connectTimeout = 5.5; // seconds; the server gives up after 5
const silenceTimeout = 4; // seconds, the same as on the server
const readingTime = 3000; // milliseconds that a person may need to notice that a button has changed

// hasOnlyLoopback reports whether every address in the server's answer is loopback. Firefox sends no audio to those.
const hasOnlyLoopback = (sdp) => [...sdp.matchAll(/^a=candidate:(?:\S+ ){4}(\S+)/gm)].every(([, ip]) => ip.startsWith("127.") || ip === "::1");

// Leg dispatches "changed" when its state has changed, "passfailed" when a pass has failed, and "ended" once.
export class Leg extends EventTarget {
  caller = ""; // the caller's number
  isParty = false; // this person has been added to a colleague's call
  parties = []; // the others who have been added, each with its id, name and state
  muted = false;
  typed = [];
  passing = ""; // the name of whom the call is being passed to
  accepted = false; // the server has accepted the answer
  hungUp = false;
  ended = false;
  problem = ""; // why the leg has ended, if that was a failure
  problemHolds; // a function that reports whether the problem is still worth showing, if it can pass
  incoming = null; // the stream from the server
  recent = new RecentSound();

  #peer = new RTCPeerConnection({ bundlePolicy: "max-bundle" });
  #commands = this.#peer.createDataChannel("commands", { negotiated: true, id: 0 });
  #sink = Object.assign(new Audio(), { muted: true }); // Chromium decodes a remote stream only while an element plays it
  #microphone = null;
  #maySpeak = false;
  #passCancelled = false;
  #leavesUntil = 0; // until then, a hang-up must not end the call
  #hangUpCommand = null;
  #isStuckOnLoopback = false; // the server has offered only loopback, and the connection has not opened
  #packets;
  #lastPacketAt;

  constructor(call) {
    super();
    this.call = call;
    this.hold = new Hold(call, () => this.#tell("changed"));
    this.#commands.onopen = () => {
      this.#isStuckOnLoopback = false;
      if (this.hungUp) this.#send(this.#hangUpCommand);
      else this.#tell("changed");
    };
    this.#commands.onclose = () => this.end();
    this.#commands.onmessage = ({ data }) => JSON.parse(data).pass_failed && this.#onPassFailed();
    this.#peer.onconnectionstatechange = () => ["disconnected", "failed"].includes(this.#peer.connectionState) && this.#lose();
    this.#peer.ontrack = ({ track }) => this.#receive(new MediaStream([track]));
  }

  get isOpen() {
    return this.#commands.readyState === "open";
  }

  get hasMicrophone() {
    return this.#microphone !== null;
  }

  // isIdle is true while this person has nobody to talk to on the leg, and so may answer another call.
  get isIdle() {
    return this.hold.isOn && !this.hold.isChanging && !this.isParty && !this.passing && this.parties.length === 0;
  }

  #tell(type) {
    this.dispatchEvent(new Event(type));
  }

  #send(command) {
    if (this.isOpen) this.#commands.send(JSON.stringify(command));
  }

  // connect answers the call. After a reload, it retries while the server still has the leg of the page before.
  async connect({ isRejoining }) {
    this.#microphone = await openMicrophone();
    if (this.ended) return closeMicrophone(this.#microphone);
    const [voice] = this.#microphone.getAudioTracks();
    this.#switchMicrophone();
    voice.onended = () => {
      setAvailable(false);
      this.end(translate("no_microphone"));
    };
    this.myLevel = levelOf(this.#microphone);
    this.#peer.addTrack(voice);
    const offer = await this.#peer.createOffer();
    const request = () => callAPI(`v1/calls/${this.call}/answer`, { sdp: offer.sdp });
    const reply = await (isRejoining ? retryAnswer(this.call, request, () => !this.ended) : request());
    if (this.ended) return;
    this.accepted = true;
    this.#isStuckOnLoopback = hasOnlyLoopback(reply.sdp);
    this.#tell("changed");
    after(connectTimeout).then(() => this.#commands.readyState === "connecting" && this.#lose());
    await this.#peer.setLocalDescription(offer);
    await this.#peer.setRemoteDescription({ type: "answer", sdp: reply.sdp });
  }

  #receive(stream) {
    this.incoming = this.#sink.srcObject = stream;
    this.#sink.play().catch(() => {}); // if the browser blocks sound, the speaker reports that
    this.callerLevel = levelOf(stream);
    this.recent.keep(stream);
    this.#tell("changed");
  }

  // allowSpeech switches the microphone on or off. A leg that is muted or has hung up stays silent.
  allowSpeech(allowed) {
    this.#maySpeak = allowed;
    this.#switchMicrophone();
  }

  #switchMicrophone() {
    for (const voice of this.#microphone?.getAudioTracks() ?? []) voice.enabled = this.#maySpeak && !this.muted && !this.hungUp;
  }

  toggleMute() {
    this.muted = !this.muted;
    this.#switchMicrophone();
    this.#tell("changed");
  }

  // setOnlyLeaves is told whether the button says that this person only leaves the call.
  // That promise outlasts the words, because the button may change just before it is pressed.
  setOnlyLeaves(onlyLeaves) {
    this.#leavesUntil = onlyLeaves ? Infinity : Math.min(this.#leavesUntil, performance.now() + readingTime);
  }

  // hangUp lets the server close the connection, because the server would treat a close from our side as a lost tab.
  // A connection that is not open yet hangs up when it opens.
  hangUp() {
    this.hungUp = true;
    this.#hangUpCommand ??= { hang_up: true, leave: performance.now() < this.#leavesUntil };
    this.#switchMicrophone();
    this.#send(this.#hangUpCommand);
    after(3).then(() => this.end());
  }

  // pass passes the call to an entry of the directory, which has either a target or a callee.
  pass({ name, target, callee }) {
    if (!this.isOpen) return;
    this.#send(target ? { pass: target } : { pass_to: callee });
    this.passing = name;
    this.#passCancelled = false;
    this.#tell("changed");
  }

  cancelPass() {
    this.#send({ cancel_pass: true });
    this.#passCancelled = true;
  }

  #onPassFailed() {
    this.passing = "";
    if (!this.#passCancelled) this.#tell("passfailed");
    this.#tell("changed");
  }

  // type sends the backspaces and characters that turn the text sent so far into the given text.
  type(text) {
    const now = [...text];
    let kept = 0;
    while (kept < now.length && now[kept] === this.typed[kept]) kept++;
    this.#send({ type: "\b".repeat(this.typed.length - kept) + now.slice(kept).join("") });
    this.typed = text.endsWith("\n") ? [] : now;
  }

  // checkForSilence is called each second, and ends the leg if no packets arrive.
  // The server sends continuously, and the browser itself takes long to notice that a server has gone.
  async checkForSilence() {
    if (!this.isOpen) return;
    const asked = performance.now(); // the count is at least this new, however late the page gets it
    const stats = [...(await this.#peer.getStats()).values()];
    const packets = stats.find(({ type }) => type === "inbound-rtp")?.packetsReceived ?? 0;
    if (packets !== this.#packets) this.#lastPacketAt = performance.now();
    this.#packets = packets;
    if (asked - this.#lastPacketAt >= silenceTimeout * 1000) this.#lose();
  }

  // lose ends a leg whose audio does not get through.
  #lose() {
    this.end(this.#isStuckOnLoopback ? translate("only_loopback") : translate("line_lost"));
  }

  // end closes the connection. Unless the leg has hung up, the server then looks for another person.
  end(problem = "", holds = undefined) {
    if (this.ended) return;
    this.ended = true;
    this.problem = problem;
    this.problemHolds = holds;
    this.#peer.close();
    this.#sink.srcObject = null;
    this.recent.close();
    closeMicrophone(this.#microphone);
    this.#tell("ended");
  }
}
