// The buttons that act on a call's line through the API. They are the same in the phone bar and, for a desk phone, on the call's page.
import { $, callAPI } from "./common.js";
import { openDirectory } from "./directory.js";
import { openKeypad } from "./keypad.js";
import { page, refresh } from "./page.js";
import { frontLeg } from "./phone.js";
import { isReplaying, playback, toggleReplay } from "./playback.js";
import { showProblem } from "./problem.js";
import { recordedPieces } from "./recording.js";
import { expectToLeave, lineOf } from "./status.js";

// currentLine returns the line on which the shortcuts act: the call in front, or else the open call if a desk phone has it.
export const currentLine = () => (frontLeg() ? lineOf(frontLeg()) : document.querySelector("#line [data-desk]"));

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
