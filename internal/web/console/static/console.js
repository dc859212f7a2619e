// The page's buttons.
import { $, root, translate } from "./common.js";
import { keepNoting } from "./focus.js";
import { addNote, noteWhileAwaiting, setDraft } from "./notes.js";
import { go, tryAPI } from "./page.js";
import { answerWhenOffered } from "./phone.js";
import "./alerts.js";
import "./bar.js";
import "./map.js";
import "./keys.js"; // after map.js, so that the map's key handler runs first

function confirmed(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true }));
}

async function act(button) {
  const { action, confirm, method = "POST", outcome } = button.dataset;
  const { call } = $("call").dataset;
  if (confirm && !(await confirmed($(confirm)))) return;
  if (outcome && $("note")?.value.trim() && !(await addNote($("note")))) return;
  const reply = await tryAPI(action, outcome && { outcome }, { method });
  if (reply && button.id === "erase") {
    setDraft(call, "");
    go(root);
  }
}

async function callBack(button) {
  keepNoting($("call").dataset.call);
  const call = await noteWhileAwaiting(tryAPI(button.dataset.action).then((reply) => reply?.call));
  if (!call) return;
  keepNoting(call);
  answerWhenOffered(call);
  go(new URL("calls/" + call, root));
}

async function copy(button) {
  const source = $(button.dataset.copy);
  getSelection().selectAllChildren(source);
  // The clipboard API needs TLS or loopback.
  const byClipboard = await navigator.clipboard?.writeText(source.textContent).then(() => true, () => false);
  const done = byClipboard || document.execCommand("copy");
  if (done) getSelection().removeAllRanges();
  button.textContent = translate(done ? "copied" : "press_copy");
  setTimeout(() => (button.textContent = translate("copy")), 2000);
}

function setTheme(theme) {
  if (theme) localStorage.theme = document.documentElement.dataset.theme = theme;
}

function toggleTheme() {
  const dark = localStorage.theme ? localStorage.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  setTheme(dark ? "light" : "dark");
}

function setLanguage(code) {
  const year = 365 * 24 * 3600;
  document.cookie = `psap_language=${code}; path=${root.pathname}; max-age=${year}; samesite=lax`;
  location.reload();
}

document.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-action]");
  if (button?.id === "call-back") callBack(button);
  else if (button) act(button);
  if (target.dataset.copy) copy(target);
});

$("theme").onclick = toggleTheme;
$("language").onchange = ({ target }) => setLanguage(target.value);
setTheme(localStorage.theme);
