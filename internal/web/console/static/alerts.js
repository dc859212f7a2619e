// Sounds and notifications for callers who wait or need a call-back.
import { $, every, translate } from "./common.js";
import { isAvailable } from "./duty.js";
import { notify } from "./notify.js";
import { go, page } from "./page.js";
import { allLegs, isOccupied } from "./phone.js";
import { beep } from "./sound.js";

const tunes = { ringing: [880, 1175, 880, 1175], recall: [1175, 1175, 1175, 784], waiting: [880, 1175], flagged: [660, 494, 660] };
const rowsOf = (list) => [...document.querySelectorAll(`#${list} .row`)];
const isTest = (element) => element.classList.contains("test");

// The notification of each row that has been announced, or null if no notification was shown.
const announced = new Map();

// play plays a tune if there are calls. It plays softly if all of them are test calls, and during a conversation.
function play(tune, calls) {
  if (calls.length > 0) beep(tunes[tune], calls.every(isTest) || isOccupied() ? 0.06 : 0.4);
}

function notifyOf(list, row) {
  const body = row.textContent.replace(/\s+/g, " ").trim();
  const address = row.href;
  return notify(translate(list), { body, tag: row.id, silent: isTest(row), requireInteraction: !isTest(row) }, () => go(address));
}

function announce() {
  const most = 5; // notifications at a time; many calls are flagged at once when a node is lost
  for (const list of ["flagged", "waiting"]) {
    const newRows = rowsOf(list).filter((row) => !announced.has(row.id));
    newRows.forEach((row, i) => announced.set(row.id, i < most ? notifyOf(list, row) : null));
    play(list, newRows);
  }
  for (const [id, notification] of announced) {
    if ($(id)) continue;
    notification?.close();
    announced.delete(id);
  }
}

function showSigns() {
  const permission = window.Notification?.permission ?? "denied";
  $("notifications-off").hidden = permission !== "default";
  $("notifications-blocked").hidden = permission !== "denied";
}

const shouldRing = () => isAvailable() && !isOccupied();

// ring has a tune of its own for a caller who comes back from hold. A caller whom this tab has on hold rings even during a conversation.
function ring() {
  const offers = shouldRing() ? [...document.querySelectorAll(".offer")] : [];
  const isOverdue = allLegs().some((leg) => leg.hold.isOverdue) || document.querySelector("#line [data-desk][data-overdue]");
  if (isOverdue) beep(tunes.recall, isOccupied() ? 0.15 : 0.4);
  else play(offers[0]?.matches(".recall") ? "recall" : "ringing", offers);
}

$("allow-notifications").onclick = () => Notification.requestPermission().then(showSigns);
page.addEventListener("drawn", announce);
every(2, ring);
every(15, () => !(shouldRing() && $("answer")) && play("waiting", rowsOf("waiting")));
every(1, showSigns);
showSigns();
