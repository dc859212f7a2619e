// Follows the events, and says "event", "open" or "lost". As a shared worker it does so
// once for all tabs: without TLS a browser has only six connections to a server.
"use strict";

function followEvents(root, tell) {
  const source = new EventSource(new URL("v1/events", root));
  source.onmessage = () => tell("event");
  source.onopen = () => tell("open");
  source.onerror = () => {
    source.close();
    tell("lost");
    setTimeout(() => followEvents(root, tell), 1000);
  };
}

if (typeof SharedWorkerGlobalScope !== "undefined") {
  const tabs = new BroadcastChannel("feed " + location.pathname);
  let state;
  onconnect = ({ ports }) => state && ports[0].postMessage(state);
  followEvents(new URL("..", location), (news) => {
    if (news !== "event") state = news;
    tabs.postMessage(news);
  });
}
