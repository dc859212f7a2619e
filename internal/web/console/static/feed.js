// Follows the server's event stream, and publishes the messages "event", "open" and "lost". As a shared worker it uses
// one stream for all tabs, because without TLS a browser allows only six connections to a server.
"use strict";

function followEvents(root, publish) {
  const source = new EventSource(new URL("v1/events", root));
  source.onmessage = () => publish("event");
  source.onopen = () => publish("open");
  source.onerror = () => {
    source.close();
    publish("lost");
    setTimeout(() => followEvents(root, publish), 1000);
  };
}

if (typeof SharedWorkerGlobalScope !== "undefined") {
  const tabs = new BroadcastChannel("feed " + location.pathname);
  let state;
  onconnect = ({ ports }) => state && ports[0].postMessage(state);
  followEvents(new URL("..", location), (message) => {
    if (message !== "event") state = message;
    tabs.postMessage(message);
  });
}
