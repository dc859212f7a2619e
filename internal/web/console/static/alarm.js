// The alarm of a tab that should take calls but cannot: a banner with the reason, a
// sound every two seconds, and a notification.
import { $, every, translate } from "./common.js";
import { notify } from "./notify.js";
import { beep } from "./sound.js";

const tune = [1320, 440, 1320, 440, 1320, 440]; // unlike any ring

let reason = "";
let notification = null;

function sound() {
  const inConversation = document.body.classList.contains("talking");
  if (reason) beep(tune, inConversation ? 0.06 : 0.4);
}

export const isAlarmed = () => reason !== "";

// setAlarm starts the alarm for a lost "login" or a lost "server". The empty string ends the alarm.
export function setAlarm(next) {
  if (next === reason) return;
  reason = next;
  const text = reason === "login" ? translate("login_lost") : translate("server_lost");
  $("alarm").hidden = !reason;
  $("alarm-reason").textContent = reason && text;
  if ($("log-in-again")) $("log-in-again").hidden = reason !== "login";
  notification?.close();
  notification = reason ? notify(text, { tag: "alarm", requireInteraction: true }) : null;
  sound();
}

every(2, sound);
