// Values that a tab saves across a reload.
// Each value belongs to one person, because another person may log in at the same tab.
import { $ } from "./common.js";

export const person = () => $("person").textContent;

const navigation = performance.getEntriesByType("navigation")[0]?.type;

// isReload is false in a tab that is new, duplicated or reopened, although such a
// tab may have a copy of the saved values.
export const isReload = navigation === "reload";

// isReturn is also true after the browser's Back or Forward.
export const isReturn = isReload || navigation === "back_forward";

export function save(name, value) {
  try {
    sessionStorage.setItem(name, JSON.stringify({ person: person(), value }));
  } catch {
    forget(name); // the storage is full, and an older value would mislead
  }
}

// saved returns the value that this person has saved under a name, or undefined.
export function saved(name) {
  const entry = JSON.parse(sessionStorage.getItem(name));
  return entry?.person === person() ? entry.value : undefined;
}

export const forget = (name) => sessionStorage.removeItem(name);
