// The line under the phone bar that says what has gone wrong.
import { $, showText } from "./common.js";

let isAboutOffer = false;
let offered; // the call that the Answer bar shows

// showProblem shows a text, or hides the line if the text is empty.
// A text about an offer, such as "a colleague has answered", stays only until another call is offered.
export function showProblem(text, { aboutOffer = false } = {}) {
  isAboutOffer = aboutOffer;
  showText($("phone-problem"), text && "⚠ " + text);
}

export function followOffer() {
  const before = offered;
  offered = $("answer")?.dataset.answer;
  if (isAboutOffer && offered && offered !== before) showProblem("");
}
