// A tab is on duty while it takes calls or is in a call. It then reports to the server, and sounds the alarm if that fails.
import { isAlarmed, setAlarm } from "./alarm.js";
import { $, every } from "./common.js";
import { stayAwake } from "./lock.js";
import { failedLoads, refresh } from "./page.js";
import { report } from "./report.js";

const failuresForAlarm = 2; // in a row, as one request may be lost with no harm

let available = false;
let inCall = false; // this tab has a caller, who may be on hold
let busy = false; // this person is in a conversation
let sent = 0; // the number of the last report that was sent
let answered = 0; // the number of the newest report whose result is known
let failures = 0;
let closing = false; // the page is being left

export const isAvailable = () => available;
export const isOnDuty = () => available || inCall;

// updateAlarm starts or ends the alarm after a report. lost is "login", "server" or "".
// A page that cannot be loaded shows no new call, so that also counts as a lost server.
function updateAlarm(lost) {
  failures = lost ? failures + 1 : 0;
  if (!isOnDuty()) return;
  if (lost) {
    if (lost === "login" || failures >= failuresForAlarm) setAlarm(lost);
  } else if (failedLoads() < failuresForAlarm) {
    setAlarm("");
  } else if (isAlarmed()) {
    refresh(); // the alarm keeps its reason until a load succeeds
  } else {
    setAlarm("server");
  }
}

// sendReport reports whether this tab takes calls. The server drops a tab that stops reporting.
async function sendReport() {
  const number = ++sent;
  const lost = await report({ available: available && !busy && !closing, in_call: inCall });
  if (number < answered) return;
  answered = number;
  updateAlarm(lost);
}

function onDutyChanged() {
  document.body.classList.toggle("on-duty", isOnDuty());
  stayAwake(isOnDuty());
  if (!isOnDuty()) setAlarm("");
  sendReport();
}

export function setAvailable(next) {
  if (!$("available")) return;
  available = $("available").checked = next;
  sessionStorage.available = available ? "yes" : "";
  onDutyChanged();
}

export function setInCall(next) {
  if (next.inCall === inCall && next.busy === busy) return;
  ({ inCall, busy } = next);
  onDutyChanged();
}

// A link that leaves the console, such as the one to the audit trail, would end the duty without a sound.
document.addEventListener("click", ({ target }) => {
  const link = target.closest(`a[href]:not([data-page], [download], [href^="#"])`);
  if (link && isOnDuty()) link.target = "_blank";
});

// Without a server, a reload shows the browser's error page, which neither sounds the alarm nor reconnects.
addEventListener("beforeunload", (e) => isAlarmed() && e.preventDefault());
addEventListener("pagehide", () => {
  closing = true;
  if (isOnDuty()) sendReport();
});
addEventListener("pageshow", () => (closing = false));
every(2, () => isOnDuty() && sendReport());
