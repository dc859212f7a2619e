// Draws the phone bar and the callers on hold, and connects their buttons.
import { $, root, showText, translate } from "./common.js";
import { focusSafeElement } from "./focus.js";
import { frontLeg, hasLeg, legsAside, longestHeld, phone, returnTo, toggleHold, update } from "./phone.js";
import { isPlayingBack, isReplaying, stopPlayback, toggleReplay } from "./playback.js";
import { isBlocked } from "./sound.js";
import { lineOf } from "./status.js";
import { showTimers } from "./timers.js";

let drawnLeg = null;
const heldRows = new Map(); // by leg

function holdText(leg) {
  const names = leg.parties.filter(({ state }) => ["joined", "unconfirmed"].includes(state)).map(({ name }) => name).join(", ");
  if (leg.hold.isOverdue) return translate("overdue");
  return names ? translate("consulting", { names }) : translate("on_hold");
}

function stateText(leg) {
  if (!leg.isOpen) return translate("connecting");
  if (isBlocked()) return translate("deaf");
  if (isPlayingBack()) return translate("replaying");
  if (leg.muted) return translate("muted");
  if (leg.isParty) return leg.hold.isOn ? translate("party_on_hold") : translate("party");
  if (leg.passing) return translate("passing", { target: leg.passing });
  return leg.hold.isOn ? holdText(leg) : translate("talking");
}

// setText leaves an unchanged text alone, because a screen reader would read it again.
function setText(element, text) {
  if (element.textContent !== text) element.textContent = element.title = text;
}

function drawFront(leg) {
  const status = lineOf(leg)?.dataset ?? {};
  const row = $("live-" + leg.call);
  const classes = {
    "passing": leg.passing !== "",
    "unheard": leg.muted || isBlocked() || isPlayingBack(),
    "on-hold": leg.hold.isOn,
    "overdue": leg.hold.isOverdue,
    "is-party": leg.isParty,
    "leaving": leg.isParty || leg.passing !== "" || "handsOver" in status,
  };
  for (const [name, applies] of Object.entries(classes)) $("phone").classList.toggle(name, applies);
  leg.setOnlyLeaves(classes.leaving);
  setText($("phone-state"), stateText(leg));
  setText($("phone-call"), leg.caller || (row?.querySelector("strong").textContent ?? ""));
  setText($("hang-up-effect"), leg.passing ? translate("pass_goes_on") : status.effect ?? "");
  showText($("phone-origin"), status.origin ?? "");
  $("phone-call").href = new URL("calls/" + leg.call, root);
  $("phone-time").dataset.since = leg.hold.since || (status.began ?? "");
  $("mute").ariaPressed = leg.muted;
  $("replay").ariaPressed = isReplaying();
  $("elsewhere").hidden = !leg.accepted || ["", leg.call].includes($("call").dataset.call);
  if (row || leg !== drawnLeg) $("typing").hidden = !row || !("text" in row.dataset);
}

function addHeldRow(leg) {
  const row = $("held-row").content.firstElementChild.cloneNode(true);
  row.querySelector("a").href = new URL("calls/" + leg.call, root);
  row.querySelector("button").id = "return-" + leg.call;
  row.querySelector("button").onclick = () => returnTo(leg);
  heldRows.set(leg, row);
  $("held").append(row);
  return row;
}

// drawHeld shows the legs that are set aside. A leg that has hung up is about to end.
function drawHeld() {
  const held = legsAside().filter((leg) => !leg.hungUp);
  for (const [leg, row] of heldRows) {
    if (held.includes(leg)) continue;
    row.remove();
    heldRows.delete(leg);
  }
  for (const leg of held) {
    const row = heldRows.get(leg) ?? addHeldRow(leg);
    row.classList.toggle("overdue", leg.hold.isOverdue);
    row.classList.toggle("longest", leg === longestHeld());
    row.querySelector("button").ariaKeyShortcuts = leg === longestHeld() ? "Alt+O" : null;
    row.querySelector("time").dataset.since = leg.hold.since;
    setText(row.querySelector("a"), leg.caller);
    setText(row.querySelector(".about"), $("live-" + leg.call)?.querySelector(".about").textContent ?? "");
  }
  $("held").hidden = held.length === 0;
}

function draw() {
  const leg = frontLeg();
  const focused = document.activeElement.closest("#phone, #held") && document.activeElement;
  $("phone").hidden = !leg;
  if (leg) drawFront(leg);
  if (leg !== drawnLeg) $("typing").value = leg?.typed.join("") ?? "";
  drawnLeg = leg;
  for (const line of $("own-lines").children) line.hidden = line.dataset.line !== leg?.call;
  if ($("line")) $("line").hidden = hasLeg($("call").dataset.call); // the bar has the controls of this tab's calls
  drawHeld();
  showTimers();
  if (focused && focused.offsetParent === null) focusSafeElement();
}

// While a replay keeps the microphone off, Mute is what a person presses in order to speak.
function toggleMute() {
  const leg = frontLeg();
  if (!isPlayingBack() || leg?.muted) leg?.toggleMute();
  stopPlayback();
}

$("mute").onclick = toggleMute;
$("park").onclick = toggleHold;
$("replay").onclick = () => frontLeg() && toggleReplay(frontLeg().recent.pieces());
$("cancel-pass").onclick = () => frontLeg()?.cancelPass();
$("hang-up").onclick = () => frontLeg()?.hangUp();
$("typing").oninput = () => frontLeg()?.type($("typing").value);
$("typing").onkeydown = ({ key, isComposing }) => {
  if (key !== "Enter" || isComposing) return;
  frontLeg()?.type($("typing").value + "\n");
  $("typing").value = "";
};

setInterval(() => {
  $("my-level").value = frontLeg()?.myLevel?.() ?? 0;
  $("caller-level").value = frontLeg()?.callerLevel?.() ?? 0;
}, 80);
phone.addEventListener("changed", draw);
update();
