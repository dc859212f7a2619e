// The search of contacts, colleagues and targets, from which a person adds a party or passes the call.
import { $, callAPI, showText, translate } from "./common.js";
import { refresh } from "./page.js";
import { closePanel, openPanel } from "./panel.js";
import { frontLeg } from "./phone.js";
import { showProblem } from "./problem.js";
import { person } from "./reload.js";
import { expectParty } from "./status.js";

const loadTimeout = 3000; // milliseconds, after which only the targets are shown
const search = $("directory-search");

let call = null;
let entries = []; // each has a name and a detail, and either a callee for the API or the name of a target
let mayDial = false;
let loading = null;
let isAdding = false;

// folded returns a text without case and accents, so that "arzt" finds "Ärzte".
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("ł", "l");

const mayPass = () => frontLeg()?.call === call && !frontLeg().isParty;

// entriesOf leaves out those who are on the line already, and the targets that are listed as contacts.
function entriesOf({ contacts, colleagues }) {
  const people = [
    ...contacts.map(({ name, number, takes_calls }) => ({ name, detail: number ?? "", callee: { contact: name }, takesCalls: takes_calls })),
    ...colleagues.filter((name) => name !== person()).map((name) => ({ name, detail: translate("colleague"), callee: { user: name }, takesCalls: true })),
  ];
  const isListed = (name) => people.some((entry) => entry.callee.contact === name && entry.takesCalls);
  const targets = [...$("targets").children].map(({ value, textContent }) => ({ name: textContent, detail: "", target: value, takesCalls: true }));
  const parties = [...document.querySelectorAll(`[data-line="${CSS.escape(call)}"] [data-party]`)].map(({ dataset }) => dataset.name);
  const all = mayPass() ? [...people, ...targets.filter(({ name }) => !isListed(name))] : people;
  return all.filter(({ name }) => !parties.includes(name));
}

function matches() {
  const words = folded(search.value).split(/\s+/);
  const found = entries.filter(({ name, detail }) => words.every((word) => folded(name + " " + detail).includes(word)));
  const number = search.value.replace(/[\s()/.-]/g, "");
  const isNew = /^\+?[\d*#]+$/.test(number) && !found.some(({ detail }) => detail === number);
  return mayDial && isNew ? [{ name: number, detail: translate("dial"), callee: { number } }, ...found] : found;
}

// reasonOf puts into words the refusals whose English text has a name or a number in it.
function reasonOf(problem, { name, callee }) {
  const status = problem.cause?.status;
  if (callee.number && [400, 403].includes(status)) return translate("not_dialled", { name });
  if (callee.contact && status === 404) return translate("no_contact", { name });
  return problem.message;
}

async function add(entry) {
  if (isAdding) return;
  isAdding = true;
  try {
    const reply = await callAPI(`v1/calls/${call}/add`, entry.callee);
    expectParty(reply.call, reply.party, entry.name);
    showProblem("");
    closePanel();
  } catch (problem) {
    if ($("directory").hidden) showProblem(reasonOf(problem, entry));
    else showText($("directory-problem"), reasonOf(problem, entry));
  }
  isAdding = false;
  refresh();
}

function pass(entry) {
  closePanel();
  showProblem("");
  if (mayPass()) frontLeg().pass(entry);
}

function rowOf(entry) {
  const row = $("directory-row").content.firstElementChild.cloneNode(true);
  row.querySelector("strong").textContent = entry.name;
  row.querySelector(".muted").textContent = entry.detail;
  const setUp = (button, applies, act) => {
    button.ariaLabel = `${button.textContent}: ${entry.name}`;
    button.disabled = !applies;
    button.onclick = () => act(entry);
  };
  setUp(row.querySelector(".add"), entry.callee, add);
  setUp(row.querySelector(".pass"), entry.takesCalls && mayPass(), pass);
  return row;
}

function draw() {
  const found = matches();
  $("directory-list").replaceChildren(...found.map(rowOf));
  $("directory-empty").hidden = found.length > 0;
}

async function load() {
  let directory = { contacts: [], colleagues: [], may_dial: false };
  try {
    directory = await callAPI("v1/contacts", undefined, { method: "GET", signal: AbortSignal.timeout(loadTimeout) });
  } catch {
    showText($("directory-problem"), translate("no_directory"));
  }
  entries = entriesOf(directory);
  mayDial = directory.may_dial;
  search.placeholder = mayDial ? translate("name_or_number") : translate("name");
  draw();
}

// openDirectory reads the list anew, because colleagues come and go. The rows do not move while the list is open.
export function openDirectory(forCall) {
  call = forCall;
  entries = [];
  mayDial = false;
  $("directory-list").replaceChildren();
  $("directory-empty").hidden = true;
  $("directory").classList.toggle("may-pass", mayPass());
  openPanel($("directory"), call);
  loading = load();
}

// addOnlyMatch adds the one entry that a search has left. Enter in the field never passes the call.
async function addOnlyMatch() {
  await loading;
  const [entry, another] = matches();
  if (!$("directory").hidden && search.value.trim() && entry?.callee && !another) add(entry);
}

// moveFocus goes to the first button of the next or the previous row. The search field is above the first row.
function moveFocus(step) {
  const rows = [...$("directory-list").children];
  const next = rows.findIndex((row) => row.contains(document.activeElement)) + step;
  (next < 0 ? search : rows[next]?.querySelector("button:enabled"))?.focus();
}

search.oninput = () => {
  $("directory-problem").hidden = true;
  draw();
};
$("directory").onkeydown = (e) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[e.key];
  if (step && !e.altKey) {
    e.preventDefault();
    moveFocus(step);
  }
  if (e.key === "Enter" && e.target === search && !e.isComposing) addOnlyMatch();
};
$("add").onclick = () => {
  if (!$("directory").hidden) closePanel();
  else if (frontLeg()) openDirectory(frontLeg().call);
};
