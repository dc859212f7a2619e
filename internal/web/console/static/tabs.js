// The tabs of one browser share a microphone and a speaker, so only one of them may be in a conversation.
// That tab has a Web Lock, which the browser releases even if the tab crashes.
// A lock's name has the time at which the conversation began. If two tabs begin at once, the later one gives way.
import { every } from "./common.js";

const prefix = "talking ";
const ownSuffix = " " + Math.random().toString(36).slice(2);
const channel = new BroadcastChannel("talking"); // tells the other tabs to look at the locks

// tabs dispatches "changed" when another tab has begun or ended a conversation,
// and "outrun" when this tab must give up its conversation.
export const tabs = new EventTarget();

let release = null; // releases the lock; set from the request for the lock until its release
let ownName = "";
let isTaken = false;

export const isTalkingElsewhere = () => isTaken;

// setTalking tells the other tabs whether this tab is in a conversation.
export function setTalking(talks) {
  if (!navigator.locks || talks === (release !== null)) return;
  if (!talks) {
    release();
    release = null;
    return;
  }
  const released = new Promise((resolve) => (release = resolve));
  const tell = () => channel.postMessage(null);
  const keep = () => {
    tell();
    look();
    return released;
  };
  ownName = prefix + Date.now() + ownSuffix;
  navigator.locks.request(ownName, keep).then(tell, () => {}); // the browser may deny storage, and locks with it
}

async function look() {
  const locks = await navigator.locks?.query().catch(() => null);
  const wasTaken = isTaken;
  const others = locks?.held.filter(({ name }) => name.startsWith(prefix) && !name.endsWith(ownSuffix)) ?? [];
  isTaken = others.length > 0;
  if (release !== null && others.some(({ name }) => name < ownName)) tabs.dispatchEvent(new Event("outrun"));
  if (isTaken !== wasTaken) tabs.dispatchEvent(new Event("changed"));
}

channel.onmessage = look;
every(1, look);
look();
