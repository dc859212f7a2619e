// This worker ticks four times a second. A browser slows the timers of a hidden tab to one tick a minute, but does not
// slow a worker's timers. The page asks for each tick, so ticks do not pile up while a dialog blocks the page.
onmessage = () => setTimeout(() => postMessage(null), 250);
