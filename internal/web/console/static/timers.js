// Running times. An element with data-since shows how long ago that time was, by the server's clock.
import { every } from "./common.js";
import { page, serverClockOffset } from "./page.js";

// serverTime returns the server's time, in milliseconds since 1970. This computer's clock may be wrong.
export const serverTime = () => Date.now() + serverClockOffset();

function format(milliseconds) {
  const seconds = Math.max(Math.floor(milliseconds / 1000), 0);
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

export function showTimers() {
  for (const timer of document.querySelectorAll("[data-since]")) {
    const since = Number(timer.dataset.since);
    const text = since ? format(serverTime() - since) : "";
    if (timer.textContent !== text) timer.textContent = text;
  }
}

page.addEventListener("drawn", showTimers);
every(0.2, showTimers);
showTimers();
