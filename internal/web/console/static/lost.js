// Says what has become of a caller who is no longer on hold with this tab.
import { $, after, readCall, translate } from "./common.js";
import { isShown, showProblem } from "./problem.js";

const attempts = 10; // half a second apart; the record of another node's call lags behind

// whileFlagged returns a function that is true until a call has left the list of those that need a call-back.
function whileFlagged(call) {
  let wasListed = false;
  return () => {
    const isListed = $("flagged-" + call) !== null;
    wasListed ||= isListed;
    return isListed || !wasListed;
  };
}

// explanationOf returns the text for a call's record and how long it holds, or null if the record does not tell yet.
function explanationOf(record, caller) {
  if (record?.needs_call_back) {
    const text = record.reason === "caller_hung_up" ? translate("held_hung_up", { caller }) : translate("held_ended", { caller });
    return { text, holds: whileFlagged(record.id) };
  }
  const isTaken = record?.state === "connected" && !record.parked_since && !record.waiting_since;
  return isTaken ? { text: translate("held_taken", { caller }), holds: () => $("live-" + record.id) !== null } : null;
}

// reportLostHold says at once that a leg's caller is gone, and then why, unless another text has been shown meanwhile.
export async function reportLostHold({ call, caller }) {
  const first = translate("hold_lost", { caller });
  showProblem(first);
  for (let i = 0; i < attempts && isShown(first); i++) {
    const explanation = explanationOf(await readCall(call), caller);
    if (explanation && isShown(first)) return showProblem(explanation.text, { holds: explanation.holds });
    await after(0.5);
  }
}
