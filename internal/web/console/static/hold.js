// Whether the caller of one leg is on hold. Both the replies to this tab's requests and the call's status say so.
import { after, callAPI } from "./common.js";
import { refresh } from "./page.js";
import { serverTime } from "./timers.js";

const replyTimeout = 4000; // milliseconds; the microphone is off while the tab waits
const statusLag = 3; // seconds, for which a page may still show the status from before a request

export class Hold {
  since = 0; // the server's time at which the hold began, or 0
  isOverdue = false; // the hold has lasted too long, and operators are being rung
  isChanging = false; // a request awaits its reply

  #call;
  #changed;
  #repliedAt = -Infinity;

  constructor(call, changed) {
    this.#call = call;
    this.#changed = changed;
  }

  get isOn() {
    return this.since !== 0;
  }

  // set puts the caller on hold, or takes the caller off hold. It throws if the server does not do that.
  async set(on) {
    this.isChanging = true;
    this.#changed();
    try {
      await callAPI(`v1/calls/${this.#call}/${on ? "park" : "unpark"}`, undefined, { signal: AbortSignal.timeout(replyTimeout) });
      this.since = on ? serverTime() : 0;
      this.isOverdue = false;
      this.#repliedAt = performance.now();
      after(statusLag).then(refresh);
    } finally {
      this.isChanging = false;
      this.#changed();
      refresh();
    }
  }

  // follow takes the hold from a status, unless that status may be older than this tab's last request.
  follow(since, isOverdue) {
    const mayBeOld = this.isChanging || performance.now() - this.#repliedAt < statusLag * 1000;
    if (mayBeOld && (since !== 0) !== this.isOn) return;
    this.since = since;
    this.isOverdue = isOverdue;
  }
}
