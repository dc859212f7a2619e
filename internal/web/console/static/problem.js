// The line under the phone bar that says what has gone wrong.
import { $, showText } from "./common.js";

const always = () => true;

let isAboutOffer = false;
let stillHolds = always;
let offered; // the call that the Answer bar shows

// showProblem shows a text for as long as holds returns true, or hides the line if the text is empty.
// A text about an offer, such as "a colleague has answered", stays only until another call is offered.
export function showProblem(text, { aboutOffer = false, holds = always } = {}) {
  isAboutOffer = aboutOffer;
  stillHolds = holds;
  showText($("phone-problem"), text && "⚠ " + text);
}

export const isShown = (text) => $("phone-problem").textContent.endsWith(text);

export function clearOutdatedProblem() {
  if (!stillHolds()) showProblem("");
}

export function followOffer() {
  const before = offered;
  offered = $("answer")?.dataset.answer;
  if (isAboutOffer && offered && offered !== before) showProblem("");
}
