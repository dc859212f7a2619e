// Keeps the focus off the controls that must not be pressed by a space or an Enter in someone's typing.
// The mouse does not leave the focus on such a control, and no script puts it there. Only Tab leads there.
import { $ } from "./common.js";
import { beginNote, noteOf } from "./notes.js";
import { isReturn, save, saved } from "./reload.js";

// These end or change a conversation or a record, stop the taking of calls, or leave the page.
const guarded = `#phone button, #actions button, [data-outcome], dialog button, header :is(button, label, input), a[href]:not([data-page], [href^="#"])`;
// These would be pressed again by the next space, after a press that was meant.
const pressedOnce = "#phone button, #available";

let ownCall = null;
let lastCall = null; // that this person has had, until they click elsewhere: a note is often finished after the call

// setOwnCall says which call this person is in, or null.
export function setOwnCall(call) {
  ownCall = call;
  keepNoting(null);
}

// keepNoting lets the typing go on into the note of a call that has just ended or is being called back, also after a reload. Null ends that.
export function keepNoting(call) {
  lastCall = call;
  save("noting", call);
}

// notedCall returns the call into whose note the typing goes, or null.
export const notedCall = () => ownCall ?? lastCall;

// focusOwnNote gives the focus to that note, whichever call the page shows.
export function focusOwnNote() {
  if (notedCall()) beginNote(notedCall());
}

// A list is guarded too, as a letter would choose from it.
export const isGuarded = (element) => element.matches(guarded) || element.matches("select");

// focusSafeElement puts the focus where typing does no harm.
export function focusSafeElement() {
  (document.querySelector("dialog[open] [autofocus]") ?? noteOf(ownCall) ?? $("call")).focus();
}

keepNoting(isReturn ? saved("noting") ?? null : null);
document.addEventListener("pointerdown", () => keepNoting(null));
document.addEventListener("mousedown", (e) => e.target.closest(guarded) && e.preventDefault());
document.addEventListener("click", () => document.activeElement.matches(pressedOnce) && focusSafeElement());
