// Ticks four times a second. A browser slows the timers of a hidden tab to one a minute, but not a worker's.
setInterval(() => postMessage(null), 250);
