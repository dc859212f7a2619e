// Tells each leg what the server's page says of its call, and warns of the changes that this person has not asked for.
import { $, translate } from "./common.js";
import { page } from "./page.js";
import { allLegs, frontLeg, update } from "./phone.js";
import { showProblem } from "./problem.js";
import { beep } from "./sound.js";

const dropped = new Set(); // the parties that this person has dropped

// lineOf returns the element that has the status and the parties of a leg's call, or null.
export const lineOf = (leg) => $("own-" + leg.call);

// expectToLeave says that a party's leaving needs no warning.
export const expectToLeave = (party) => dropped.add(party);

function warn(text, holds) {
  showProblem(text, { holds });
  beep([660, 440], 0.1);
}

// untilAnswered returns a function that is true until a call has ended, or has waited and been answered.
function untilAnswered(call) {
  let hasWaited = false;
  return () => {
    const waits = $("waiting-" + call) !== null;
    hasWaited ||= waits;
    return waits || (!hasWaited && $("live-" + call) !== null);
  };
}

function followParties(leg, line) {
  const before = leg.parties;
  leg.parties = [...line.querySelectorAll("[data-party]:not(.me)")].map(({ dataset }) => ({ id: dataset.party, name: dataset.name, state: dataset.state }));
  for (const { id, name, state } of before) {
    const hasLeft = !leg.parties.some((party) => party.id === id);
    if (!hasLeft || dropped.delete(id) || leg !== frontLeg() || name === line.dataset.operator) continue;
    const isMissing = () => !leg.ended && !leg.parties.some((party) => party.name === name);
    warn(["ringing", "queued"].includes(state) ? translate("party_failed", { name }) : translate("party_left", { name }), isMissing);
  }
}

function followHold(leg, line) {
  const wasOn = leg.hold.isOn;
  leg.hold.follow(Number(line.dataset.parked ?? 0), "overdue" in line.dataset);
  if (!wasOn || leg.hold.isOn || leg.isParty || leg.hungUp) return;
  if (leg === frontLeg()) return warn(translate("unparked"), () => leg === frontLeg() && !leg.hold.isOn);
  // The caller is now connected to a leg that neither speaks nor listens. Ending that leg makes the server ring for a person.
  leg.end(translate("unparked_aside", { caller: leg.caller }), untilAnswered(leg.call));
}

page.addEventListener("drawn", () => {
  for (const leg of allLegs()) {
    const line = lineOf(leg);
    if (!line) continue;
    const wasParty = leg.isParty;
    leg.isParty = "isParty" in line.dataset;
    leg.caller = line.dataset.caller;
    if (wasParty && !leg.isParty) beep([880, 1175], 0.1); // the colleague has left, and this person has the caller
    followParties(leg, line);
    followHold(leg, line);
  }
  update();
});
