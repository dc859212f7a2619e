// A tab is on duty while it takes calls or is in a call. It then reports to the server, and sounds the alarm if that fails.
import { isAlarmed, setAlarm } from "./alarm.js";
import { $, every } from "./common.js";
import { stayAwake } from "./lock.js";
import { failedLoads, refresh } from "./page.js";
import { report } from "./report.js";

const failuresForAlarm = 2; // in a row, as one request may be lost with no harm

let available = false;
let inCall = false;
let sent = 0, answered = 0; // the numbers of the last report, and of the newest whose outcome is known
let failures = 0;
let closing = false; // the page is being left

export const isAvailable = () => available;
export const isOnDuty = () => available || inCall;

// updateAlarm takes what a report found to be lost. A page that cannot be loaded shows no call, so that counts as a lost server too.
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

// sendReport says whether to ring here. A tab that stops saying so is dropped.
async function sendReport() {
  const number = ++sent;
  const lost = await report({ available: available && !inCall && !closing, in_call: inCall });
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
  inCall = next;
  onDutyChanged();
}

// A link that leaves the console, such as the one to the audit trail, would end the duty without a sound.
document.addEventListener("click", ({ target }) => {
  const link = target.closest(`a[href]:not([data-page], [download], [href^="#"])`);
  if (link && isOnDuty()) link.target = "_blank";
});

// Without a server a reload brings the browser's error page, which neither sounds nor comes back.
addEventListener("beforeunload", (e) => isAlarmed() && e.preventDefault());
addEventListener("pagehide", () => {
  closing = true;
  if (isOnDuty()) sendReport();
});
addEventListener("pageshow", () => (closing = false));
every(2, () => isOnDuty() && sendReport());
