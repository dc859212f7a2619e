// A control often changes its meaning when it is pressed, or another control takes its place.
// A second press that follows at once would then undo the first, or do something that was never meant.

const bounceTime = 400; // milliseconds, within which a second press of a shortcut is taken as a slip
const controls = "button, label.switch";
const repeatable = ".digits button, [data-map]";

let last = { key: "", at: 0 }; // the last key that was pressed
let bounce = null; // the event of the last key that came too soon after the same key

// isBounce reports whether a key with Alt has come too soon after the same key with Alt.
export const isBounce = (e) => e === bounce;

function ignoreOnControl(e) {
  if (!e.target.closest(controls) || e.target.closest(repeatable)) return;
  e.preventDefault();
  e.stopImmediatePropagation();
}

addEventListener("click", (e) => e.detail > 1 && ignoreOnControl(e), { capture: true });
addEventListener("keydown", (e) => {
  if (e.repeat && ["Enter", " "].includes(e.key)) ignoreOnControl(e);
  if (e.key === "Alt") return;
  const key = e.altKey ? e.key : "";
  if (key && key === last.key && e.timeStamp - last.at < bounceTime) bounce = e;
  last = { key, at: e.timeStamp };
}, { capture: true });
