// The field for notes. Nothing that is typed into it may be lost: not to the next call, a reload, or a slow or failing server.
// Between Answer and the opening of the call's page, an early field above the page stands in for it.
import { $ } from "./common.js";
import { page, tryAPI } from "./page.js";
import { forget, save, saved } from "./reload.js";

const drafts = new Map(saved("drafts")); // the notes that have been begun, by call
const unconfirmed = new Set(); // notes that the server has not confirmed
let earlyCall = null; // the call that the early field is for, while that field is shown

const openCall = () => $("call").dataset.call;
const callOf = (field) => (field === $("early-note") ? earlyCall : openCall());

// noteOf returns the field for a call's note, or null if the page has none.
export function noteOf(call) {
  if (!call) return null;
  if (call === earlyCall) return $("early-note");
  return call === openCall() ? $("note") : null;
}

const draftOf = (call) => drafts.get(call) ?? "";
const joined = (...texts) => texts.filter(Boolean).join(" ");

// saveDrafts counts a note that is under way as begun, since a reload may cut its request off.
function saveDrafts() {
  const all = new Map(drafts);
  for (const { call, text } of [...unconfirmed].reverse()) all.set(call, joined(text, all.get(call)));
  save("drafts", [...all]);
}

export function setDraft(call, text) {
  if (text) drafts.set(call, text);
  else drafts.delete(call);
  saveDrafts();
  const field = noteOf(call);
  if (field && field.value !== text) field.value = text;
}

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

// noteWhileAwaiting takes the typing for a call that is yet to be placed. Until the promise gives that call, the open call's note stands in.
export async function noteWhileAwaiting(promisedCall) {
  const earlier = openCall();
  const before = draftOf(earlier);
  beginNote(earlier);
  const call = await promisedCall;
  if (!call) return null;
  const stays = draftOf(earlier).startsWith(before) ? before : "";
  setDraft(call, draftOf(earlier).slice(stays.length));
  setDraft(earlier, stays);
  beginNote(call);
  return call;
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
  const note = { call, text: field.value };
  unconfirmed.add(note);
  setDraft(call, "");
  const reply = await tryAPI(`v1/calls/${call}/note`, { text: note.text });
  unconfirmed.delete(note);
  setDraft(call, reply ? draftOf(call) : joined(note.text, draftOf(call)));
  return reply;
}

document.addEventListener("input", ({ target }) => target.matches(".noting input") && setDraft(callOf(target), target.value));
document.addEventListener("submit", (e) => {
  if (!e.target.matches(".noting")) return;
  e.preventDefault();
  addNote(e.target.querySelector("input"));
});

addEventListener("beforeunload", (e) => {
  if (unconfirmed.size > 0 || [...drafts.values()].some((text) => text.trim())) e.preventDefault();
});
page.addEventListener("opened", showDraft);
$("log-out")?.addEventListener("submit", () => forget("drafts"));
if ($("note")) setDraft(openCall(), draftOf(openCall()) + $("note").value); // the field may have been typed in before this script ran
