// Keyboard shortcuts. Any shortcut that could lose a caller needs Alt, so that ordinary typing cannot trigger it.
import { $, root } from "./common.js";
import { isAvailable } from "./duty.js";
import { focusOwnNote, isGuarded, notedCall, focusSafeElement } from "./focus.js";
import { go } from "./page.js";
import { answer, isTalking } from "./phone.js";

function focusRow(step) {
  const rows = [...document.querySelectorAll("nav .row")];
  rows[Math.max(rows.indexOf(document.activeElement) + step, 0)]?.focus();
}

const answerFirst = () => answer($("answer")?.dataset.answer);

// These shortcuts also work in a text field. Chromium reserves Alt+D, Alt+E and Alt+F.
const altKeys = new Map([
  ["a", answerFirst],
  ["v", () => $("available")?.click()],
  ["m", () => $("mute").click()],
  ["h", () => $("hang-up").click()],
  ["p", () => (document.querySelector("#phone.passing") ? $("cancel-pass").click() : $("pass-target")?.focus())],
]);

const navigationKeys = new Map([
  ["j", () => focusRow(1)],
  ["k", () => focusRow(-1)],
  ["/", () => $("search").focus()],
  ["o", () => go(root)],
  ["n", () => $("note")?.focus()],
]);

const keysBetweenCalls = new Map([
  ...navigationKeys,
  ["a", answerFirst],
  ["v", () => isAvailable() || $("available")?.click()],
]);

// AltGr types characters such as µ and ą. Windows reports it as Ctrl and Alt together.
const hasAltAlone = (e) => e.altKey && !e.ctrlKey && !e.metaKey && !e.getModifierState("AltGraph");
const isCharacter = (e) => (e.key?.length === 1 || e.key === "Dead") && e.ctrlKey === e.altKey && !e.metaKey;
const controls = "button, input, summary, audio, #pass-target";
const isPress = (e) => (e.key === " " && e.target.matches(controls)) || (e.key === "Enter" && e.target.matches(controls + ", a"));
const isField = (element) => element.matches("input:not([type=checkbox])");
const inDialog = () => document.querySelector("dialog[open]") !== null;

function run(command, e) {
  if (!command || inDialog()) return false;
  e.preventDefault();
  if (!(e.repeat && e.altKey)) command();
  return true;
}

// In a call and just after it, a letter is a shortcut only after Esc or Tab, as it may otherwise be the first of a note.
let movesByKeys = false;

// A character that is no shortcut shows that the person is typing text, perhaps after a click that missed its field.
const typingPause = 2000; // milliseconds, after which a letter is a shortcut again
let typingUntil = 0;

function shortcutOf(e) {
  const isText = e.timeStamp < typingUntil || (notedCall() && !movesByKeys);
  if (isText) return undefined;
  return (isTalking() ? navigationKeys : keysBetweenCalls).get(e.key);
}

// typeOutsideField runs a character's shortcut. Any other character goes into the note.
function typeOutsideField(e) {
  if (isGuarded(e.target)) focusSafeElement();
  if (isField(document.activeElement)) return;
  if (!e.ctrlKey && run(shortcutOf(e), e)) return;
  typingUntil = e.timeStamp + typingPause;
  focusOwnNote();
}

document.addEventListener("pointerdown", () => (movesByKeys = false));
document.addEventListener("input", () => (movesByKeys = false));
document.addEventListener("keydown", (e) => {
  if (["Escape", "Tab"].includes(e.key)) {
    movesByKeys = true;
    typingUntil = 0;
  }
  if (e.defaultPrevented || isPress(e)) return;
  if (hasAltAlone(e)) run(altKeys.get(e.key.toLowerCase()), e);
  else if (e.key === "Escape" && e.target.matches("input, select")) $("call").focus();
  else if (e.key === "Enter" && isGuarded(e.target)) e.preventDefault(); // it would open the list of languages
  else if (isCharacter(e) && !isField(e.target)) typeOutsideField(e);
});
