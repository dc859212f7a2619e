// The microphone, and the switch "I take calls", which needs it.
import { $, translate } from "./common.js";
import { setAvailable } from "./duty.js";
import { isCopy } from "./lock.js";
import { showProblem } from "./problem.js";
import { sound } from "./sound.js";

export async function openMicrophone() {
  try {
    const microphone = await navigator.mediaDevices.getUserMedia({ audio: true });
    sound.resume(); // a browser allows sound to a page that has the microphone, also after a reload
    return microphone;
  } catch {
    setAvailable(false);
    throw new Error(translate(isSecureContext ? "no_microphone" : "needs_https"));
  }
}

export const closeMicrophone = (microphone) => microphone?.getTracks().forEach((track) => track.stop());

// becomeAvailable tries the microphone first, so that nobody is rung who cannot speak.
async function becomeAvailable() {
  $("available").checked = false;
  try {
    closeMicrophone(await openMicrophone());
    setAvailable(true);
  } catch (problem) {
    showProblem(problem.message);
  }
}

// restoreAvailability takes calls if this tab did so before the page was loaded. A duplicated tab leaves that to the original tab.
export async function restoreAvailability() {
  if (!$("available") || !sessionStorage.available) return;
  if (await isCopy) setAvailable(false);
  else becomeAvailable();
}

$("available")?.addEventListener("change", ({ target }) => {
  if (!target.checked) return setAvailable(false);
  showProblem("");
  becomeAvailable();
});
$("log-out")?.addEventListener("submit", () => setAvailable(false));
