// After a reload in a call, the same tab answers the same caller again.
import { after, say } from "./common.js";
import { forget, isReload, keep, kept } from "./reload.js";

const reloadLimit = 60_000; // milliseconds, after which the person may have walked away
const retryLimit = 6000; // milliseconds; the server needs up to 4 s to notice that the old line is gone
const takenReasons = ["a colleague has answered this call", "the caller is not waiting for a person"];

// noteInterruption is for a page that is being left. A tab that is duplicated during a call thus copies no such note.
export function noteInterruption(call, muted) {
  keep("interrupted", { call, muted, at: Date.now() });
}

// takeInterruption returns, once, the call that a reload of this tab has just interrupted.
export function takeInterruption() {
  const interruption = kept("interrupted");
  forget("interrupted");
  return isReload && Date.now() - interruption?.at < reloadLimit ? interruption : null;
}

// outlastOldLine repeats an answer while the refusal may be due to this tab's own old line, and while the answer is still wanted.
export async function outlastOldLine(answer, isWanted) {
  const until = performance.now() + retryLimit;
  while (isWanted()) {
    const isLast = performance.now() >= until;
    try {
      return await answer();
    } catch (problem) {
      const { status, reason } = problem.cause ?? {};
      if (status !== 409 || reason === "the call has ended") throw problem;
      if (isLast) throw takenReasons.includes(reason) ? new Error(say("taken_meanwhile")) : problem;
    }
    await after(0);
  }
}
