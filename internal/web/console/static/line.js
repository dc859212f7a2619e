// The buttons that act on a call's line through the API. They are the same in the phone bar and, for a desk phone, on the call's page.
import { $, callAPI } from "./common.js";
import { openDirectory } from "./directory.js";
import { openKeypad } from "./keypad.js";
import { page, refresh } from "./page.js";
import { allLegs, frontLeg, hadLeg, phone } from "./phone.js";
import { isReplaying, playback, toggleReplay } from "./playback.js";
import { showProblem } from "./problem.js";
import { recordedPieces } from "./recording.js";
import { expectToLeave, lineOf } from "./status.js";
import { isTalkingElsewhere } from "./tabs.js";

// currentLine returns the line on which the shortcuts act, or null. That is the call in front.
// For a person with no call in the browser, it is the open call if a desk phone has it, unless this person has given it away.
export function currentLine() {
  if (frontLeg()) return frontLeg().hungUp ? null : lineOf(frontLeg());
  if (allLegs().length > 0 || isTalkingElsewhere()) return null;
  const line = document.querySelector("#line [data-shortcuts]");
  return line && !hadLeg(line.dataset.line) ? line : null;
}

export const lineButtons = (selector) => [...(currentLine()?.querySelectorAll(selector) ?? [])];

// currentKeypad returns the button of the keypad that the shortcut opens, if there is one.
export const currentKeypad = () => lineButtons("[data-do=keypad]").at(-1);

// showShortcuts names a shortcut only on the button that it presses.
function showShortcuts() {
  for (const line of document.querySelectorAll(".line")) line.classList.toggle("current", line === currentLine());
  for (const button of document.querySelectorAll("[data-do=keypad]")) button.title = button === currentKeypad() ? "Alt+K" : "";
}

async function order(call, action, body) {
  try {
    await callAPI(`v1/calls/${call}/${action}`, body);
    showProblem("");
  } catch (problem) {
    showProblem(problem.message, { holds: () => $("live-" + call) !== null });
  }
  refresh();
}

const actions = {
  add: (call) => openDirectory(call),
  park: (call) => order(call, "park"),
  unpark: (call) => order(call, "unpark"),
  replay: (call) => toggleReplay(recordedPieces(call)),
  keypad: (call, party) => openKeypad(call, party),
  attend: (call, { party }) => order(call, "attend", { party }),
  drop: (call, { party }) => {
    expectToLeave(party);
    order(call, "drop", { party });
  },
};

document.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-line] [data-do]");
  if (button) actions[button.dataset.do](button.closest("[data-line]").dataset.line, button.closest("[data-party]")?.dataset);
});

const showReplay = () => $("line-replay")?.setAttribute("aria-pressed", isReplaying());
playback.addEventListener("changed", showReplay);
page.addEventListener("drawn", showReplay);
phone.addEventListener("changed", showShortcuts);
showShortcuts();
