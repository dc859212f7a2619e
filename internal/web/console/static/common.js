// Helpers that all the page's scripts use.

export const $ = (id) => document.getElementById(id);
export const root = new URL("..", import.meta.url);

const words = JSON.parse($("words").textContent);

// translate returns a text of the page's language. It replaces each {name} in that text with the value of that name.
export const translate = (key, values = {}) => words["script." + key].replace(/{(\w+)}/g, (_, name) => values[name]);

const clock = new Worker(new URL("clock.js", import.meta.url));
const askForTick = () => clock.postMessage(null);
clock.addEventListener("message", askForTick);
askForTick();

export const tick = () => new Promise((resolve) => clock.addEventListener("message", resolve, { once: true }));

// every calls work repeatedly, at least the given seconds apart.
// Calls that were missed while the page was blocked are skipped.
export function every(seconds, work) {
  let last = performance.now();
  clock.addEventListener("message", () => {
    if (performance.now() - last < seconds * 1000) return;
    last = performance.now();
    work();
  });
}

// after waits for the given seconds, and then for two more ticks.
// If a dialog has blocked the page, this lets the events that arrived meanwhile be handled first.
export async function after(seconds) {
  const due = performance.now() + seconds * 1000;
  while (performance.now() < due) await tick();
  await tick();
  await tick();
}

// showText sets an element's text, and hides the element if the text is empty.
export function showText(element, text) {
  if (!element) return;
  element.textContent = text;
  element.hidden = !text;
}

// readCall returns a call with its status and its events, or null if it cannot be read.
export const readCall = (call) => callAPI(`v1/calls/${call}`, undefined, { method: "GET" }).catch(() => null);

// callAPI sends a request to the API, and returns the reply. The message of its error can be shown to the user.
// If the server refused the request, the error's cause has the status and the reason.
export async function callAPI(address, body, options = {}) {
  let response, reply;
  try {
    response = await fetch(new URL(address, root), { method: "POST", body: JSON.stringify(body), signal: AbortSignal.timeout(15000), ...options });
    reply = response.status === 204 ? {} : await response.json();
  } catch {
    throw new Error(translate("no_reply"));
  }
  if (response.ok) return reply;
  const cause = { status: response.status, reason: reply.error };
  throw new Error(`${translate("not_done")} ${words["refusal." + reply.error] ?? reply.error}.`, { cause });
}
