// Keyboard shortcuts. Any shortcut that could lose a caller needs Alt, so that ordinary typing cannot trigger it.
import { $, root } from "./common.js";
import { isAvailable } from "./duty.js";
import { focusNote, isGuarded, notedCall, focusSafeElement } from "./focus.js";
import { currentKeypad, lineButtons } from "./line.js";
import { go } from "./page.js";
import { allLegs, answer, frontLeg, longestHeld, returnTo } from "./phone.js";
import { isBounce } from "./repeat.js";
import { stepVolume } from "./speaker.js";

function focusRow(step) {
  const rows = [...document.querySelectorAll("nav .row")];
  rows[Math.max(rows.indexOf(document.activeElement) + step, 0)]?.focus();
}

const answerFirst = () => answer($("answer")?.dataset.answer);

// press presses a button of the phone bar. If this tab has no call in front, it presses the like button for a desk phone.
const press = (inBar, onPage) => (frontLeg() && !frontLeg().hungUp ? $(inBar) : lineButtons(onPage)[0])?.click();

function returnToLongestHeld() {
  const leg = longestHeld();
  if (leg) returnTo(leg);
}

// These shortcuts also work in a text field. Chromium reserves Alt+D, Alt+E and Alt+F.
const altKeys = new Map([
  ["a", answerFirst],
  ["v", () => $("available")?.click()],
  ["m", () => $("mute").click()],
  ["h", () => $("hang-up").click()],
  ["p", () => press(frontLeg()?.passing ? "cancel-pass" : "add", "[data-do=add]")],
  ["w", () => (!frontLeg() && longestHeld() ? returnToLongestHeld() : press("park", "[data-do=park], [data-do=unpark]"))],
  ["o", returnToLongestHeld],
  ["r", () => press("replay", "[data-do=replay]")],
  ["k", () => currentKeypad()?.click()],
  ["l", () => lineButtons("[data-party] button")[0]?.focus()],
  ["arrowup", () => stepVolume(1)],
  ["arrowdown", () => stepVolume(-1)],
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
const controls = "button, input, summary, audio";
const isPress = (e) => (e.key === " " && e.target.matches(controls)) || (e.key === "Enter" && e.target.matches(controls + ", a"));
const isField = (element) => element.matches("input:not([type=checkbox], [type=range])");
const inDialog = () => document.querySelector("dialog[open]") !== null;

function run(command, e) {
  if (!command || inDialog()) return false;
  e.preventDefault();
  const isSlip = e.altKey && (e.repeat || (isBounce(e) && !e.key.startsWith("Arrow")));
  if (!isSlip) command();
  return true;
}

// Wherever there is a note to type, a letter may be the first of that note. It is then a shortcut only after Esc, Tab or another shortcut.
let movesByKeys = false;

// A character that is no shortcut shows that the person is typing text, perhaps after a click that missed its field.
const typingPause = 2000; // milliseconds, after which a letter is a shortcut again
let typingUntil = 0;

function shortcutOf(e) {
  const isText = e.timeStamp < typingUntil || ((notedCall() || $("note")) && !movesByKeys);
  if (isText) return undefined;
  return (allLegs().length > 0 ? navigationKeys : keysBetweenCalls).get(e.key);
}

// typeOutsideField runs a character's shortcut. Any other character goes into the note.
function typeOutsideField(e) {
  if (isGuarded(e.target)) focusSafeElement();
  if (isField(document.activeElement)) return;
  if (!e.ctrlKey && run(shortcutOf(e), e)) {
    movesByKeys = !notedCall() || movesByKeys;
    return;
  }
  typingUntil = e.timeStamp + typingPause;
  focusNote();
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
