// After a reload in a call, the same tab answers the same caller again.
import { after, readCall, translate } from "./common.js";
import { forget, isReload, save, saved, person } from "./reload.js";

const reloadTimeout = 60_000; // milliseconds, after which the person may have walked away
const retryTimeout = 6000; // milliseconds; the server needs up to 4 s to notice that the old leg is gone
const takenAtConsole = "a colleague has answered this call"; // also the refusal while this tab's old leg lasts
const takenElsewhere = "the caller is not waiting for a person";

// noteInterruption is called only when the page is being left.
// A tab that is duplicated during a call therefore copies no interruption.
export function noteInterruption(call, muted) {
  save("interrupted", { call, muted, at: Date.now() });
}

// takeInterruption returns, once, the call that a reload of this tab has just interrupted.
export function takeInterruption() {
  const interruption = saved("interrupted");
  forget("interrupted");
  return isReload && Date.now() - interruption?.at < reloadTimeout ? interruption : null;
}

// isWithColleague reports whether a call's status names another person at the console.
async function isWithColleague(call) {
  const status = (await readCall(call)) ?? {};
  return Boolean(status.answered_by) && status.answered_by !== person();
}

// retryAnswer repeats an answer while the refusal may be due to this tab's own old
// leg, and while the answer is still wanted.
export async function retryAnswer(call, answer, isWanted) {
  const until = performance.now() + retryTimeout;
  while (isWanted()) {
    const isLast = performance.now() >= until;
    try {
      return await answer();
    } catch (problem) {
      const { status, reason } = problem.cause ?? {};
      if (status !== 409 || reason === "the call has ended") throw problem;
      const isTaken = reason === takenElsewhere || (reason === takenAtConsole && (isLast || await isWithColleague(call)));
      if (isTaken) throw new Error(translate("taken_meanwhile"));
      if (isLast) throw problem;
    }
    await after(0);
  }
}
