// The server draws the page. This keeps it current, and sends the actions.
"use strict";

const $ = (id) => document.getElementById(id);
const root = new URL("..", document.currentScript.src);
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

// Each live region's HTML as the server last gave it, so that one is replaced only when it has changed.
const drawn = new Map([...document.querySelectorAll("[data-live]")].map((region) => [region.id, region.innerHTML]));
let streaming = false, reachable = true, stale = false, refreshing = false;

function showFeed() {
  const live = streaming && reachable;
  $("lost").hidden = live;
  $("feed").classList.toggle("live", live);
  $("feed").textContent = live ? "● Live" : "✕ Not live";
}

// successor returns what has taken an element's place. A call's row may have moved to another list.
function successor(element) {
  return $(element.id) ?? [...document.querySelectorAll("nav .row")].find((row) => row.href === element.href);
}

function swap(page) {
  const focused = document.activeElement, outcome = $("outcome")?.textContent;
  const arrived = [...page.querySelectorAll("#live .row")].find((row) => !$(row.id));
  for (const region of page.querySelectorAll("[data-live]")) {
    if ($(region.id) && drawn.get(region.id) !== region.innerHTML) {
      drawn.set(region.id, region.innerHTML);
      $(region.id).replaceChildren(...region.childNodes);
    }
  }
  if (!focused.isConnected) successor(focused)?.focus({ preventScroll: true });
  document.title = page.title;
  if (arrived) $("announcer").textContent = "New call: " + arrived.textContent;
  else if ($("outcome")?.textContent !== outcome) $("announcer").textContent = $("outcome").textContent;
}

async function refresh() {
  stale = true;
  if (refreshing) return;
  for (refreshing = true; stale; await pause(250)) {
    stale = false;
    try {
      const response = await fetch(location.href, { headers: { "X-Refresh": "1" }, signal: AbortSignal.timeout(25000) });
      if (response.redirected) return location.reload(); // the session has ended
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      reachable = page.getElementById("live") !== null;
      const erased = response.status === 404 && $("summary");
      if (erased || page.getElementById("summary") && !$("summary")) return location.reload();
      if (reachable) swap(page);
    } catch {
      reachable = false;
    }
    if (!reachable || streaming) showFeed();
  }
  refreshing = false;
}

function hear(news) {
  if (news !== "event") {
    streaming = news === "open";
    showFeed();
  }
  if (news !== "lost") refresh();
}

function follow() {
  if (!window.SharedWorker) return followEvents(root, hear);
  const script = new URL("static/feed.js", root), worker = new SharedWorker(script);
  worker.onerror = () => followEvents(root, hear);
  worker.port.onmessage = new BroadcastChannel("feed " + script.pathname).onmessage = ({ data }) => hear(data);
}

function confirmed(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true }));
}

async function act(button) {
  if (button.dataset.confirm && !(await confirmed($(button.dataset.confirm)))) return;
  let problem = "";
  try {
    const response = await fetch(button.dataset.action, { method: button.dataset.method ?? "POST" });
    if (response.ok && button.id === "erase") return location.assign(root);
    const body = await response.json();
    if (!response.ok) problem = "Not done: " + body.error + ".";
    else if (button.id === "call-back") location.assign(new URL("calls/" + body.call, root));
  } catch {
    problem = "The server did not answer. The action may not have been done.";
  }
  $("refusal").textContent = problem;
  $("refusal").hidden = !problem;
  refresh();
}

async function copy(button) {
  const source = $(button.dataset.copy);
  getSelection().selectAllChildren(source);
  // The clipboard API needs TLS or loopback.
  const done = await (navigator.clipboard?.writeText(source.textContent).then(() => true, () => false) ?? false) || document.execCommand("copy");
  if (done) getSelection().removeAllRanges();
  button.textContent = done ? "Copied ✓" : "Press Ctrl+C";
  setTimeout(() => (button.textContent = "Copy"), 2000);
}

function setTheme(theme) {
  if (theme) localStorage.theme = document.documentElement.dataset.theme = theme;
}

document.addEventListener("click", ({ target }) => {
  if (target.dataset.action) act(target);
  if (target.dataset.copy) copy(target);
  if (target.id === "theme") {
    const dark = localStorage.theme ? localStorage.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
    setTheme(dark ? "light" : "dark");
  }
});

document.addEventListener("keydown", (e) => {
  if (e.target.matches("input") || e.ctrlKey || e.metaKey || e.altKey) return;
  const rows = [...document.querySelectorAll("nav .row")], step = { j: 1, k: -1 }[e.key];
  if (step) rows[Math.max(rows.indexOf(document.activeElement) + step, 0)]?.focus();
  if (e.key === "/") {
    e.preventDefault();
    $("search").focus();
  }
});

setTheme(localStorage.theme);
follow();
setInterval(refresh, 5000); // ages grow without events, and a dead link gives no error of its own
