// What all parts of the page use.

export const $ = (id) => document.getElementById(id);
export const root = new URL("..", import.meta.url);

const words = JSON.parse($("words").textContent);
export const translate = (key) => words["script." + key];

const clock = new Worker(new URL("clock.js", import.meta.url));
const askForTick = () => clock.postMessage(null);
clock.addEventListener("message", askForTick);
askForTick();

export const tick = () => new Promise((resolve) => clock.addEventListener("message", resolve, { once: true }));

// every repeats some work, with at least so many seconds in between. Work that was missed while the page stood still is not made up.
export function every(seconds, work) {
  let last = performance.now();
  clock.addEventListener("message", () => {
    if (performance.now() - last < seconds * 1000) return;
    last = performance.now();
    work();
  });
}

// after waits for some seconds, and then for two ticks. If a dialog has stopped the page, what arrived meanwhile is handled first.
export async function after(seconds) {
  const due = performance.now() + seconds * 1000;
  while (performance.now() < due) await tick();
  await tick();
  await tick();
}

// showText puts a text into an element, which is hidden without one.
export function showText(element, text) {
  if (!element) return;
  element.textContent = text;
  element.hidden = !text;
}

// callAPI makes a request of the API, and returns its reply. Its error is fit for a person to read, and has any refusal as its cause.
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
