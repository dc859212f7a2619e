// The keypad sends keys to one party, for a menu or a PIN. Each key is sent at once, and the caller does not get it.
import { $, callAPI, showText } from "./common.js";
import { openPanel } from "./panel.js";

const field = $("keypad-keys");

let recipient = null; // the call and the party
let sending = Promise.resolve(); // requests wait for each other, so that the keys arrive in order

export function openKeypad(call, { party, name }) {
  recipient = { call, party };
  $("keypad-party").textContent = name;
  openPanel($("keypad"), call);
}

// The field shows a key only once the server has taken it.
function send(text) {
  const keys = text.replace(/[^0-9*#]/g, "");
  const to = recipient;
  if (!keys) return;
  sending = sending.then(async () => {
    try {
      await callAPI(`v1/calls/${to.call}/keys`, { party: to.party, keys });
      if (to === recipient) field.value += keys;
    } catch (problem) {
      showText($("keypad-problem"), problem.message);
    }
  });
}

field.addEventListener("beforeinput", (e) => {
  e.preventDefault();
  send(e.data ?? "");
});
$("keypad").addEventListener("click", ({ target }) => target.matches(".digits button") && send(target.textContent));
