// Reports to the server whether this tab takes calls.
// The reply also shows whether the server is reachable and the login is valid.
import { root } from "./common.js";

const tab = Math.random().toString(36).slice(2);
const replyTimeout = 4000; // milliseconds

// report returns "" if the server has accepted the state, and otherwise what is lost: "login" or "server".
export async function report(state) {
  try {
    const response = await fetch(new URL("v1/availability", root), {
      method: "POST",
      body: JSON.stringify({ ...state, tab }),
      keepalive: true,
      redirect: "manual", // a proxy with single sign-on sends us to its login
      signal: AbortSignal.timeout(replyTimeout),
    });
    if (response.ok) return "";
    return response.type === "opaqueredirect" || [401, 403].includes(response.status) ? "login" : "server";
  } catch {
    return "server";
  }
}
