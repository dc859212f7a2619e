// Tells each leg what the server's page says of its call, and warns of the changes that this person has not asked for.
import { $, readCall, translate } from "./common.js";
import { page } from "./page.js";
import { allLegs, frontLeg, update } from "./phone.js";
import { showProblem } from "./problem.js";
import { beep } from "./sound.js";

const dropped = new Set(); // the parties that this person has dropped
// The parties that this person has added and that no leg follows, by their IDs. A party may fail before any page has shown it.
const added = new Map();

// lineOf returns the element that has the status and the parties of a leg's call, or null.
export const lineOf = (leg) => $("own-" + leg.call);

// expectToLeave says that a party's leaving needs no warning.
export const expectToLeave = (party) => dropped.add(party);

// expectParty says that this person has added a party, and must be told if it is not reached or leaves.
export const expectParty = (call, id, name) => added.set(id, { call, name });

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

const partiesOn = (call) => [...document.querySelectorAll(`[data-line="${CSS.escape(call)}"] [data-party]`)].map(({ dataset }) => dataset);

// warnOfLoss says that a party has gone. It names the caller if this person has another call in front.
function warnOfLoss(call, name, hadAnswered) {
  const text = hadAnswered ? translate("party_left", { name }) : translate("party_failed", { name });
  const leg = allLegs().find((each) => each.call === call);
  const isAside = leg && leg !== frontLeg();
  const isOwn = () => (leg ? !leg.ended : $("live-" + call) !== null);
  warn(isAside ? `${leg.caller}: ${text}` : text, () => isOwn() && !partiesOn(call).some((party) => party.name === name));
}

function followParties(leg, line) {
  const before = leg.parties;
  leg.parties = [...line.querySelectorAll("[data-party]:not(.me)")].map(({ dataset }) => ({ id: dataset.party, name: dataset.name, state: dataset.state }));
  for (const { id } of leg.parties) added.delete(id);
  for (const { id, name, state } of before) {
    const hasLeft = !leg.parties.some((party) => party.id === id);
    if (!hasLeft || dropped.delete(id) || name === line.dataset.operator) continue;
    warnOfLoss(leg.call, name, !["ringing", "queued"].includes(state));
  }
}

// followAdded looks in the call's record for an added party that the page does not show.
async function followAdded({ call, name }, id) {
  if (partiesOn(call).some(({ party }) => party === id)) return;
  const record = await readCall(call);
  const eventOf = (type) => record?.events.find((event) => event.party === id && event.type === type);
  if (!$("live-" + call) || eventOf("operator_connected")) added.delete(id);
  if (eventOf("party_left") && added.delete(id) && !dropped.delete(id)) warnOfLoss(call, name, Boolean(eventOf("party_joined")));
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
  added.forEach(followAdded);
  update();
});
