// The login page of a tab that was taking calls sounds the alarm, and goes back to the console when any tab has logged in.
import { every, root } from "./common.js";
import { stayAwake } from "./lock.js";
import { report } from "./report.js";

async function checkLogin(setAlarm) {
  const lost = await report({ available: false });
  if (lost) setAlarm(lost);
  else location.replace(root);
}

if (sessionStorage.available) {
  const { setAlarm } = await import("./alarm.js"); // imported late, or every login page would ask to allow sound
  stayAwake(true);
  checkLogin(setAlarm);
  every(2, () => checkLogin(setAlarm));
}
