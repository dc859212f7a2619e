// The calls of this tab. One leg at most is in front: it alone has the microphone and the speaker.
// The other legs are set aside, and their callers are on hold.
import { $, after, every, root, translate } from "./common.js";
import { isAvailable, setInCall } from "./duty.js";
import { keepNoting, setOwnCall } from "./focus.js";
import { Leg } from "./leg.js";
import { reportLostHold } from "./lost.js";
import { restoreAvailability } from "./microphone.js";
import { beginNote, dropEmptyNote } from "./notes.js";
import { go, page, refresh } from "./page.js";
import { isPlayingBack, playback, stopPlayback } from "./playback.js";
import { clearOutdatedProblem, followOffer, showProblem } from "./problem.js";
import { noteInterruption, takeInterruption } from "./rejoin.js";
import { listenTo } from "./speaker.js";
import { isTalkingElsewhere, setTalking, tabs } from "./tabs.js";

// phone dispatches "changed" when a leg, or the choice of the leg in front, has changed.
export const phone = new EventTarget();

const legs = new Map(); // by call
const formerCalls = new Set(); // the calls that this tab has had
let front = null;
// The answer that has just failed.
// A reload aborts the request before "pagehide" fires, and that still counts as an interruption.
let justFailed = null;
let awaited = null; // the call-back that this person has asked for

export const allLegs = () => [...legs.values()];
export const frontLeg = () => front;
export const legsAside = () => allLegs().filter((leg) => leg !== front);
export const hasLeg = (call) => legs.has(call);
export const hadLeg = (call) => formerCalls.has(call);

// longestHeld returns the leg that has been set aside on hold for the longest time, if there is one.
export const longestHeld = () => legsAside().filter((leg) => !leg.hungUp).sort((a, b) => a.hold.since - b.hold.since)[0];

// isTalking reports whether this person is in a conversation, and so cannot answer a call.
export const isTalking = () => front !== null && !front.isIdle;

// isOccupied reports whether this person is in a conversation in any tab.
export const isOccupied = () => isTalking() || isTalkingElsewhere();

const pointToOtherTab = () => showProblem(translate("other_tab"), { holds: isTalkingElsewhere });

// update is the only place that decides whom this person hears, and who hears this person.
export function update() {
  if (front?.isIdle && isTalkingElsewhere()) return bringToFront(null);
  setTalking(isTalking());
  const isEnteringHold = front?.hold.isChanging && !front.hold.isOn;
  for (const leg of legs.values()) {
    leg.allowSpeech(leg === front && !isEnteringHold && !isPlayingBack());
    leg.recent.setPaused(leg !== front || leg.isIdle);
  }
  listenTo(front?.incoming ?? null, update);
  setInCall({ inCall: allLegs().some((leg) => leg.accepted), busy: (isTalking() && front.accepted) || isTalkingElsewhere() });
  document.body.classList.toggle("in-call", legs.size > 0);
  document.body.classList.toggle("talking", isTalking());
  clearOutdatedProblem();
  phone.dispatchEvent(new Event("changed"));
}

function bringToFront(leg) {
  front = leg;
  stopPlayback();
  setOwnCall(leg?.call ?? null);
  update();
}

function showCall(call) {
  if ($("call").dataset.call !== call) go(new URL("calls/" + call, root));
}

function onEnded(leg) {
  const isHoldLost = leg.hold.isOn && !leg.hungUp && !leg.isParty && !leg.passing;
  legs.delete(leg.call);
  if (leg.accepted) formerCalls.add(leg.call);
  if (leg === front) {
    bringToFront(null);
    if (leg.accepted) keepNoting(leg.call);
  } else {
    update();
  }
  if (isHoldLost && !leg.problem) reportLostHold(leg);
  else if (leg.problem || legs.size === 0) showProblem(leg.problem, { holds: leg.problemHolds });
  refresh();
}

function openLeg(call) {
  const leg = new Leg(call);
  leg.addEventListener("changed", update);
  leg.addEventListener("passfailed", () => showProblem(translate("not_passed"), { holds: () => leg === front && !leg.passing }));
  leg.addEventListener("ended", () => onEnded(leg));
  legs.set(call, leg);
  return leg;
}

// answer takes a call, or returns to it if this tab has it on hold. The interruption is given if this tab had the call before a reload.
export async function answer(call, interruption = null) {
  if (!call || isTalking()) return;
  if (isTalkingElsewhere()) return pointToOtherTab();
  if (legs.has(call)) return returnTo(legs.get(call));
  const leg = openLeg(call);
  leg.muted = interruption?.muted ?? false;
  leg.isParty = document.querySelector(`[data-answer="${CSS.escape(call)}"][data-offer=party]`) !== null;
  showProblem("");
  bringToFront(leg);
  beginNote(call);
  try {
    await leg.connect({ isRejoining: interruption !== null });
  } catch (problem) {
    justFailed = leg;
    after(1).then(() => (justFailed = null));
    leg.end();
    showProblem(problem.message, { aboutOffer: leg.hasMicrophone }); // a missing microphone matters for later calls too
    if (dropEmptyNote(call)) return;
    keepNoting(call);
  }
  showCall(call);
}

// setHold returns whether the caller is on hold, or off hold, as wanted.
async function setHold(leg, on) {
  if (leg.hold.isChanging) return false;
  if (leg.hold.isOn === on) return true;
  try {
    await leg.hold.set(on);
    return true;
  } catch (problem) {
    showProblem(problem.message, { holds: () => !leg.ended && leg.hold.isOn !== on });
    return false;
  }
}

// returnTo takes a caller off hold. It first puts the present caller on hold, and changes nothing if that fails.
export async function returnTo(leg) {
  if (isTalkingElsewhere()) return pointToOtherTab();
  showProblem("");
  if (leg !== front) {
    const present = front;
    if (present?.isParty) return showProblem(translate("leave_first"), { holds: () => front?.isParty && !leg.ended });
    if (present && !present.hungUp && !(await setHold(present, true))) return;
    if (leg.ended || (front !== null && front !== present)) return;
    bringToFront(leg);
    beginNote(leg.call);
    showCall(leg.call);
  }
  await setHold(leg, false);
}

export function toggleHold() {
  if (!front?.isOpen || front.isParty || front.hungUp) return;
  if (front.hold.isOn) return returnTo(front);
  showProblem("");
  setHold(front, true);
}

// answerWhenOffered gives a call-back to the person who asked for it, if they take calls here.
export function answerWhenOffered(call) {
  awaited = isAvailable() || !$("available") ? call : null;
}

page.addEventListener("drawn", () => {
  followOffer();
  if (awaited && $("answer-this")?.dataset.answer === awaited) {
    answer(awaited);
    awaited = null;
  }
});

playback.addEventListener("changed", update);
tabs.addEventListener("changed", () => (isTalkingElsewhere() ? stopPlayback() : update())); // stopPlayback also causes an update
tabs.addEventListener("outrun", () => {
  front?.end(); // The server rings again for this caller.
  pointToOtherTab();
});
document.addEventListener("click", ({ target }) => answer(target.closest("[data-answer]")?.dataset.answer));
every(1, () => legs.forEach((leg) => leg.checkForSilence()));
addEventListener("beforeunload", (e) => legs.size > 0 && e.preventDefault());

// After a reload, only a caller with whom this person was talking is connected again without a question.
// A caller who was on hold must not hear the room unannounced, so the server rings for that caller.
addEventListener("pagehide", () => {
  const leg = front ?? justFailed;
  const rejoins = leg && !leg.hungUp && !leg.isParty && !leg.hold.isOn;
  if (rejoins) noteInterruption(leg.call, leg.muted);
  legs.forEach((each) => each.end());
});

const interruption = takeInterruption();
if (interruption) answer(interruption.call, interruption);
restoreAvailability();
