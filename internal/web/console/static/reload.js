// What a tab keeps for itself across a reload. It is kept for one person, as another may log in at the same tab.
import { $ } from "./common.js";

export const person = () => $("person").textContent;

const navigation = performance.getEntriesByType("navigation")[0]?.type;

// isReload is false in a tab that is new, duplicated or reopened, although such a tab may have a copy of what was kept.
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

// saved returns what this person has kept under a name, or undefined.
export function saved(name) {
  const entry = JSON.parse(sessionStorage.getItem(name));
  return entry?.person === person() ? entry.value : undefined;
}

export const forget = (name) => sessionStorage.removeItem(name);
