// The server draws the page. This keeps it current, and moves between calls without a reload, which would end a conversation.
import { $, callAPI, every, root, translate, showText, tick } from "./common.js";

// page dispatches "drawn" after each change, and "leaving" and "opened" before and after a move to another call.
export const page = new EventTarget();
// Other scripts add request headers here, so that a refresh keeps their state, such as the map's viewport.
export const headers = {};

const liveRegions = (within) => [...within.querySelectorAll("[data-live]")];
let streaming = false; // the event stream is open
let reachable = true; // the last load of the page succeeded
let stale = false; // a refresh is wanted
let refreshing = false;
let moves = 0; // counts the moves to another address, so that a response for an earlier address is dropped
let moving = false; // the page of the latest move has not been drawn yet
let failures = 0;
let clockOffset = document.body.dataset.now - (Date.now() - performance.now() + performance.getEntriesByType("navigation")[0].responseStart);

// serverClockOffset returns by how many milliseconds the server's clock is ahead of this computer's.
export const serverClockOffset = () => clockOffset;

// failedLoads returns how many loads of the page have failed in a row.
export const failedLoads = () => failures;

// The server's links are relative, so that a proxy may serve it under any path.
// We make them absolute, because they must still work after the page has moved to another address.
function makeLinksAbsolute(within, address) {
  for (const name of ["href", "src", "action", "data-action"]) {
    for (const element of within.querySelectorAll(`[${name}]:not([${name}^="#"])`)) {
      element.setAttribute(name, new URL(element.getAttribute(name), address));
    }
  }
}
makeLinksAbsolute(document, location.href);

// The HTML of each live region as the server last sent it. A region is replaced only when its HTML has changed.
const drawn = new Map(liveRegions(document).map((region) => [region.id, region.innerHTML]));

function showFeed() {
  const live = streaming && reachable;
  $("lost").hidden = live;
  $("feed").classList.toggle("live", live);
  $("feed").textContent = translate(live ? "live" : "not_live");
}

// successor returns the element that has replaced another. A call's row may have moved to another list.
function successor(element) {
  return $(element.id) ?? [...document.querySelectorAll("nav .row")].find((row) => row.href === element.href);
}

function replaceMain(next) {
  page.dispatchEvent(new Event("leaving"));
  const main = next.getElementById("call");
  for (const region of liveRegions(main)) drawn.set(region.id, region.innerHTML);
  $("call").replaceWith(main);
  page.dispatchEvent(new Event("opened"));
}

function swap(next, moved) {
  const focused = document.activeElement;
  const outcome = $("outcome")?.textContent;
  const arrived = [...next.querySelectorAll("#live .row")].find((row) => !$(row.id))?.textContent;
  const { call, problem } = next.getElementById("call").dataset;
  const showsCall = $("summary") !== null;
  const erased = showsCall && next.status === 404;
  const found = !showsCall && call;
  const problemChanged = !showsCall && !call && problem !== $("call").dataset.problem;
  if (moved || erased || found || problemChanged) replaceMain(next);
  if (moved) $("searching").replaceWith(next.getElementById("searching"));
  for (const region of liveRegions(next)) {
    if ($(region.id) && drawn.get(region.id) !== region.innerHTML) {
      drawn.set(region.id, region.innerHTML);
      $(region.id).replaceChildren(...region.childNodes);
    }
  }
  if (!focused.isConnected) successor(focused)?.focus({ preventScroll: true });
  document.title = next.title;
  const offset = next.body.dataset.now - Date.now();
  // A response takes time, so the greatest offset is the best one, unless a clock has been set.
  if (offset > clockOffset || offset < clockOffset - 2000) clockOffset = offset;
  if (arrived) $("announcer").textContent = `${translate("new_call")} ${arrived}`;
  else if ($("outcome") && $("outcome").textContent !== outcome) $("announcer").textContent = $("outcome").textContent;
  page.dispatchEvent(new Event("drawn"));
}

async function load(moved) {
  const address = location.href;
  const move = moves;
  try {
    const response = await fetch(address, { headers: moved ? {} : { ...headers, "X-Refresh": "1" }, signal: AbortSignal.timeout(25000) });
    const isLoggedOut = response.redirected;
    // A tab on duty must not go to the login page. It stays, and sounds its alarm.
    if (isLoggedOut && !document.body.matches(".on-duty, .in-call")) return location.reload();
    const next = new DOMParser().parseFromString(await response.text(), "text/html");
    if (move !== moves) return;
    reachable = next.getElementById("live") !== null;
    if (reachable) {
      makeLinksAbsolute(next, address);
      next.status = response.status;
      swap(next, moved && moving);
      moving = false;
    }
  } catch {
    reachable = false;
  }
  failures = reachable ? 0 : failures + 1;
  if (!reachable || streaming) showFeed();
}

export async function refresh() {
  stale = true;
  if (refreshing) return;
  refreshing = true;
  while (stale) {
    stale = false;
    await load(moving);
    await tick();
  }
  refreshing = false;
}

// tryAPI returns the API's reply, or shows why there is none.
export async function tryAPI(...request) {
  try {
    const reply = await callAPI(...request);
    showText($("refusal"), "");
    return reply;
  } catch (problem) {
    showText($("refusal"), problem.message);
  } finally {
    refresh();
  }
}

function loadAfterMove() {
  moves++;
  moving = true;
  return load(true);
}

// go shows another call, a search or the overview.
export function go(address) {
  history.pushState(null, "", address);
  return loadAfterMove();
}

function handleFeedMessage(message) {
  if (message !== "event") {
    streaming = message === "open";
    showFeed();
  }
  if (message !== "lost") refresh();
}

function startFeed() {
  if (!window.SharedWorker) return followEvents(root, handleFeedMessage);
  const script = new URL("static/feed.js", root);
  const worker = new SharedWorker(script);
  worker.onerror = () => followEvents(root, handleFeedMessage);
  worker.port.onmessage = new BroadcastChannel("feed " + script.pathname).onmessage = ({ data }) => handleFeedMessage(data);
}

document.addEventListener("click", (e) => {
  if (e.target.id === "skip") {
    e.preventDefault();
    $("call").focus();
  }
  const link = e.target.closest("a[data-page]");
  if (!link || e.ctrlKey || e.metaKey || e.shiftKey) return;
  e.preventDefault();
  go(link.href);
});

document.addEventListener("submit", (e) => {
  if (!e.target.matches("[data-page]")) return;
  e.preventDefault();
  go(location.pathname + "?" + new URLSearchParams(new FormData(e.target)));
});

addEventListener("popstate", loadAfterMove);
startFeed();
every(5, refresh); // ages change without any event, and a dead connection may give no error
