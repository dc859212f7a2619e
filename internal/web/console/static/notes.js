// The field for notes. Nothing that is typed into it may be lost: not to the next call, and not to a slow or failing server.
// Between Answer and the opening of the call's page, an early field above the page stands in for it.
import { $ } from "./common.js";
import { attempt, page } from "./page.js";

const drafts = new Map(); // the notes that have been begun, by call
let underWay = 0; // notes that the server has not confirmed
let earlyCall = null; // the call that the early field is for, while that field is shown

const openCall = () => $("call").dataset.call;
const callOf = (field) => (field === $("early-note") ? earlyCall : openCall());

// noteOf returns the field for a call's note, or null if the page has none.
export function noteOf(call) {
  if (!call) return null;
  if (call === earlyCall) return $("early-note");
  return call === openCall() ? $("note") : null;
}

function setDraft(call, text) {
  drafts.set(call, text);
  const field = noteOf(call);
  if (field && field.value !== text) field.value = text;
}

const draftOf = (call) => drafts.get(call) ?? "";

function setEarlyCall(call) {
  earlyCall = call;
  $("early-noting").hidden = !call;
}

// beginNote gives the focus to a call's note at once, even if the call's page is not open yet.
export function beginNote(call) {
  setEarlyCall(call === openCall() ? null : call);
  setDraft(call, draftOf(call));
  noteOf(call)?.focus();
}

// dropEmptyNote takes the focus from a call's note, unless something has been typed. It reports whether it did.
export function dropEmptyNote(call) {
  if (draftOf(call)) return false;
  if (document.activeElement === noteOf(call)) $("call").focus();
  setEarlyCall(null);
  return true;
}

// showDraft fills the field of the call that has been opened. That field takes over from the early one.
function showDraft() {
  const early = $("early-note"), note = $("note");
  if (note) note.value = draftOf(openCall());
  if (document.activeElement === early) {
    if (earlyCall !== openCall()) return;
    note?.focus();
    note?.setSelectionRange(early.selectionStart, early.selectionEnd);
  }
  setEarlyCall(null);
}

// addNote sends what a field holds, and frees it for the next note at once. It returns the API's reply, if there is one.
// A note that is not taken is put back, before what has been typed since.
export async function addNote(field) {
  const call = callOf(field);
  const text = field.value;
  underWay++;
  setDraft(call, "");
  const reply = await attempt(`v1/calls/${call}/note`, { text });
  underWay--;
  if (!reply) setDraft(call, [text, draftOf(call)].filter(Boolean).join(" "));
  return reply;
}

document.addEventListener("input", ({ target }) => target.matches(".noting input") && setDraft(callOf(target), target.value));
document.addEventListener("submit", (e) => {
  if (!e.target.matches(".noting")) return;
  e.preventDefault();
  addNote(e.target.querySelector("input"));
});

addEventListener("beforeunload", (e) => {
  if (underWay > 0 || [...drafts.values()].some((text) => text.trim())) e.preventDefault();
});
page.addEventListener("opened", showDraft);
if ($("note")) setDraft(openCall(), $("note").value); // it was typed before this script ran
