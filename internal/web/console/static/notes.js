// The field for notes. Nothing that is typed into it may be lost: not to the next call, and not to a slow or failing server.
import { $ } from "./common.js";
import { attempt, page } from "./page.js";

const drafts = new Map(); // the notes that have been begun, by call
let underWay = 0; // notes that the server has not confirmed

const openCall = () => $("call").dataset.call;

function keepDraft() {
  drafts.set(openCall(), $("note")?.value);
}

function showDraft() {
  if ($("note")) $("note").value = drafts.get(openCall()) ?? "";
}

// giveBack puts a note that was not taken before what has been typed since.
function giveBack(call, text) {
  keepDraft();
  drafts.set(call, [text, drafts.get(call)].filter(Boolean).join(" "));
  showDraft();
}

// addNote sends what the field holds, and frees it for the next note at once. It returns the API's reply, if there is one.
export async function addNote() {
  const call = openCall();
  const text = $("note").value;
  $("note").value = "";
  underWay++;
  const reply = await attempt($("noting").action, { text });
  underWay--;
  if (!reply) giveBack(call, text);
  return reply;
}

document.addEventListener("submit", (e) => {
  if (e.target.id !== "noting") return;
  e.preventDefault();
  addNote();
});

addEventListener("beforeunload", (e) => {
  keepDraft();
  if (underWay > 0 || [...drafts.values()].some((text) => text?.trim())) e.preventDefault();
});
page.addEventListener("leaving", keepDraft);
page.addEventListener("opened", showDraft);
