// A browser may freeze a hidden tab, which then would not ring. It does not freeze a tab that has a Web Lock.
// Only pages on https or on localhost can use these locks.

const name = "console " + Math.random().toString(36).slice(2);
let release = null; // releases the lock; set from the request for the lock until its release

const original = sessionStorage.lock; // a duplicated tab begins with a copy of the original's storage

// isCopy resolves to whether this tab was duplicated from a tab that holds its lock.
export const isCopy = navigator.locks?.query().then(({ held }) => held.some((lock) => lock.name === original), () => false);
sessionStorage.lock = name;
addEventListener("pagehide", () => delete sessionStorage.lock);

// stayAwake takes or releases this tab's lock.
export function stayAwake(wanted) {
  if (!navigator.locks || wanted === (release !== null)) return;
  if (wanted) {
    const released = new Promise((resolve) => (release = resolve));
    navigator.locks.request(name, () => released).catch(() => {}); // the browser may deny storage, and locks with it
  } else {
    release();
    release = null;
  }
}
