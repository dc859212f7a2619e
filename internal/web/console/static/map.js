// Pans and zooms the map, which the server then redraws. Also loads the picture from the map file as the background.
import { $, root } from "./common.js";
import { headers, page, refresh } from "./page.js";

const width = 560; // of the map, in pixels, as in map.go
const tileSize = 256;
const minZoom = 1;
const maxZoom = 19;
const step = 100; // pixels for each press of an arrow key
let base = {}; // the last picture, and its query
let dragged = null; // where the pointer went down
let lastWheel = 0;

async function drawBase() {
  const query = $("base")?.dataset.query;
  if (!query || $("base").hasChildNodes()) return;
  if (base.query !== query) {
    const request = fetch(new URL("map?" + query, root));
    base = { query, picture: request.then((r) => (r.ok ? r.text() : "")).catch(() => "") };
  }
  const picture = await base.picture;
  if ($("base")?.dataset.query !== query) return;
  $("map-problem").hidden = picture !== "";
  if (picture) $("base").replaceChildren(...new DOMParser().parseFromString(picture, "image/svg+xml").documentElement.childNodes);
  else base = {};
}

// move pans by a distance in the map's pixels, and zooms in by a number of levels.
function move(east, south, levels = 0) {
  const [zoom, x, y] = (headers["X-Map"] ?? $("map").dataset.view).split(" ").map(Number);
  const world = tileSize * 2 ** zoom;
  headers["X-Map"] = [Math.min(Math.max(zoom + levels, minZoom), maxZoom), x + east / world, y + south / world].join(" ");
  refresh();
}

function reset() {
  delete headers["X-Map"];
  refresh();
}

const commands = {
  "+": () => move(0, 0, 1),
  "=": () => move(0, 0, 1),
  "-": () => move(0, 0, -1),
  0: reset,
  ArrowLeft: () => move(-step, 0),
  ArrowRight: () => move(step, 0),
  ArrowUp: () => move(0, -step),
  ArrowDown: () => move(0, step),
};

function dragOf(e) {
  const scale = width / $("map").clientWidth;
  return [(e.clientX - dragged.clientX) * scale, (e.clientY - dragged.clientY) * scale];
}

document.addEventListener("click", ({ target }) => commands[target.dataset.map]?.());
document.addEventListener("keydown", (e) => {
  if (!e.target.closest(".map-frame") || !commands[e.key] || e.ctrlKey || e.metaKey) return;
  e.preventDefault();
  commands[e.key]();
});
document.addEventListener("wheel", (e) => {
  if (!e.target.closest("#map") || e.deltaY === 0) return;
  e.preventDefault();
  if (e.timeStamp - lastWheel < 250) return;
  lastWheel = e.timeStamp;
  move(0, 0, -Math.sign(e.deltaY));
}, { passive: false });
document.addEventListener("pointerdown", (e) => (dragged = e.button === 0 && e.target.closest("#map") ? e : null));
document.addEventListener("pointermove", (e) => dragged && $("ground")?.setAttribute("transform", `translate(${dragOf(e)})`));
document.addEventListener("pointerup", (e) => {
  const [east, south] = dragged && $("map") ? dragOf(e) : [0, 0];
  dragged = null;
  if (east || south) move(-east, -south);
});

page.addEventListener("leaving", () => delete headers["X-Map"]);
page.addEventListener("drawn", drawBase);
drawBase();
