// The page's buttons and keys.
import { $, ask, root, say, show } from "./common.js";
import { go, page, refresh } from "./page.js";
import { answer, answerWhenOffered } from "./phone.js";
import "./alerts.js";
import "./map.js";

// The notes that have been begun, by call. One must not be lost when its writer answers the next.
const drafts = new Map();

function confirmed(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true }));
}

// attempt returns the API's reply, or shows why there is none.
async function attempt(...request) {
  try {
    const reply = await ask(...request);
    show($("refusal"), "");
    return reply;
  } catch (problem) {
    show($("refusal"), problem.message);
  } finally {
    refresh();
  }
}

async function act(button) {
  const { action, confirm, method = "POST", outcome } = button.dataset;
  if (confirm && !(await confirmed($(confirm)))) return;
  if (outcome && $("note")?.value.trim() && !(await addNote($("noting")))) return;
  const reply = await attempt(action, outcome && { outcome }, { method });
  if (reply && button.id === "erase") go(root);
  if (reply && button.id === "call-back") {
    answerWhenOffered(reply.call);
    go(new URL("calls/" + reply.call, root));
  }
}

async function addNote(form) {
  const input = $("note"), call = $("call").dataset.call;
  if (input.readOnly) return true; // it is on its way
  input.readOnly = true;
  const reply = await attempt(form.action, { text: input.value });
  if (reply) {
    input.value = "";
    drafts.delete(call);
  }
  input.readOnly = false;
  return reply;
}

async function copy(button) {
  const source = $(button.dataset.copy);
  getSelection().selectAllChildren(source);
  // The clipboard API needs TLS or loopback.
  const done = await (navigator.clipboard?.writeText(source.textContent).then(() => true, () => false) ?? false) || document.execCommand("copy");
  if (done) getSelection().removeAllRanges();
  button.textContent = say(done ? "copied" : "press_copy");
  setTimeout(() => (button.textContent = say("copy")), 2000);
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

function focusRow(step) {
  const rows = [...document.querySelectorAll("nav .row")];
  rows[Math.max(rows.indexOf(document.activeElement) + step, 0)]?.focus();
}

const keys = {
  j: () => focusRow(1),
  k: () => focusRow(-1),
  "/": () => $("search").focus(),
  o: () => go(root),
  v: () => $("available")?.click(),
  a: () => answer($("answer")?.dataset.answer),
  m: () => $("mute").click(),
  p: () => $(document.querySelector("#phone.passing") ? "cancel-pass" : "pass-target")?.focus(),
  h: () => $("hang-up").focus(), // one stray key must not end an emergency call
  n: () => $("note")?.focus(),
};

document.addEventListener("keydown", (e) => {
  const isField = e.target.matches("input:not([type=checkbox]), select");
  if (isField && e.key === "Escape") $("call").focus();
  const isTyping = isField && e.target.id !== "pass-target"; // there, mute must still work
  if (isTyping || e.ctrlKey || e.metaKey || e.altKey || document.querySelector("dialog[open]") || !Object.hasOwn(keys, e.key)) return;
  e.preventDefault();
  keys[e.key]();
});

document.addEventListener("click", ({ target }) => {
  if (target.dataset.action) act(target);
  if (target.dataset.copy) copy(target);
});

document.addEventListener("submit", (e) => {
  if (e.target.id !== "noting") return;
  e.preventDefault();
  addNote(e.target);
});

const keepDraft = () => drafts.set($("call").dataset.call, $("note")?.value);
addEventListener("beforeunload", (e) => [...keepDraft().values()].some((text) => text?.trim()) && e.preventDefault());
page.addEventListener("leaving", keepDraft);
page.addEventListener("opened", () => $("note") && ($("note").value = drafts.get($("call").dataset.call) ?? ""));
$("theme").onclick = toggleTheme;
$("language").onchange = ({ target }) => setLanguage(target.value);
setTheme(localStorage.theme);
