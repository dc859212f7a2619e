// Ticks four times a second. A browser slows the timers of a hidden tab to one a minute, but not a worker's.
// The page asks for each tick, so none pile up while a dialog stops the page.
onmessage = () => setTimeout(() => postMessage(null), 250);
