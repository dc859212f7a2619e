// The directory and the keypad are panels that drop from the bar. They are not modal, so Mute, Hold and Hang up keep working.
import { focusSafeElement } from "./focus.js";
import { page } from "./page.js";
import { frontLeg, phone } from "./phone.js";

let open = null; // the open panel, its call, and the leg that was in front when it opened

// openPanel shows a panel for a call, and gives the focus to the panel's field.
export function openPanel(panel, call) {
  closePanel();
  open = { panel, call, leg: frontLeg() };
  panel.hidden = false;
  panel.querySelector("[role=alert]").hidden = true;
  panel.querySelector("input").value = "";
  panel.querySelector("input").focus();
}

export function closePanel() {
  if (!open) return;
  const hadFocus = open.panel.contains(document.activeElement);
  open.panel.hidden = true;
  open = null;
  if (hadFocus) focusSafeElement();
}

// A panel must not outlast its call, or it would act on a caller who is no longer the present one.
function closeIfOutdated() {
  if (!open) return;
  const isShown = open.leg?.call === open.call || document.querySelector(`#line [data-line="${CSS.escape(open.call)}"]`);
  if (frontLeg() !== open.leg || !isShown) closePanel();
}

phone.addEventListener("changed", closeIfOutdated);
page.addEventListener("opened", closeIfOutdated);
document.addEventListener("pointerdown", ({ target }) => target.closest(".panel, #phone") || closePanel());
document.addEventListener("click", ({ target }) => target.closest(".panel .close") && closePanel());
document.addEventListener("keydown", (e) => {
  if (e.key !== "Escape" || !open) return;
  e.preventDefault();
  closePanel();
}, { capture: true });
