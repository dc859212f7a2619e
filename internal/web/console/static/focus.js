// Keeps the focus off the controls that must not be pressed by a space or an Enter while someone is typing.
// Neither a click nor a script leaves the focus on such a control. Only the Tab key does.
import { $ } from "./common.js";
import { beginNote, noteOf } from "./notes.js";
import { isReturn, save, saved } from "./reload.js";

// Guarded controls end or change a conversation or a record, stop the taking of calls, or leave the page.
const guarded = `:is(#phone, #held, #line, .panel) button, #actions button, [data-outcome], dialog button, header :is(button, label, input), a[href]:not([data-page], [href^="#"])`;
// These controls lose the focus after an intended press, because the next space would press them again.
const pressedOnce = ":is(#phone, #held, #line) button, #available";

let ownCall = null;
// The call that this person had last, until they click elsewhere. A note is often finished after the call.
let lastCall = null;

// setOwnCall records which call this person is in, or null.
export function setOwnCall(call) {
  ownCall = call;
  keepNoting(null);
}

// keepNoting sends further typing to the note of a call that has just ended or is being called back, even after a reload.
// Passing null stops that.
export function keepNoting(call) {
  lastCall = call;
  save("noting", call);
}

// notedCall returns the call into whose note the typing goes, or null.
export const notedCall = () => ownCall ?? lastCall;

// focusNote focuses the note of notedCall(), whichever call the page shows. Without such a call, it focuses the open call's note.
export function focusNote() {
  if (notedCall()) beginNote(notedCall());
  else $("note")?.focus();
}

// A select element is also guarded, because typing a letter would change its value.
export const isGuarded = (element) => element.matches(guarded) || element.matches("select");

// focusSafeElement puts the focus where typing does no harm.
export function focusSafeElement() {
  (document.querySelector("dialog[open] [autofocus], .panel:not([hidden]) input") ?? noteOf(ownCall) ?? $("call")).focus();
}

keepNoting(isReturn ? saved("noting") ?? null : null);
document.addEventListener("pointerdown", () => keepNoting(null));
document.addEventListener("mousedown", (e) => e.target.closest(guarded) && e.preventDefault());
document.addEventListener("click", () => document.activeElement.matches(pressedOnce) && focusSafeElement());
