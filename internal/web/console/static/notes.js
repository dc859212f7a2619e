// The field for notes. Typed text must never be lost: not to the next call, a reload, or a slow or failing server.
// Between Answer and the opening of the call's page, the "early" field above the page takes the typing.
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

// saveDrafts saves the drafts for a reload. It includes the unconfirmed notes, because a reload may abort their requests.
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

// noteWhileAwaiting collects the typing for a call that has not been placed yet. Until the promise gives that call's ID,
// the text goes into the open call's note. It is then moved to the new call's note.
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

// dropEmptyNote removes the focus from a call's note if nothing has been typed. It returns whether the note was empty.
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

// addNote sends a field's text, and clears the field for the next note at once. It returns the API's reply, if there is a
// reply. If the request fails, the text is put back in front of anything that has been typed since.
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
