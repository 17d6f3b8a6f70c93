// The live page's map: its zoom, its own marks, and what a click on it would do.

const UAV_PIXELS = 7; // its disc. Any more, and the short links of a large swarm could not be hit
const REACH_PIXELS = 14; // a fingertip
const DRAG_PIXELS = 5;
const ZOOM_STEP = 1.5;
const SIDES = [5, 1e6]; // metres

const map = byId("map");
/** The map follows "all" or the "uavs", until the operator moves it. Then it follows null. */
let follows = "all";
let [shownTime, pointer, aimed, press, restTimer] = [0, null, null, null, 0];

function setView(square, following = null) {
  [flight.square, follows] = [square, following];
  map.classList.toggle("moved", !following);
  for (const button of byId("view").querySelectorAll("[data-view=all], [data-view=uavs]")) {
    button.ariaPressed = button.dataset.view === following;
  }
  clearTimeout(restTimer); // the rest is done once, when the map has stopped moving
  restTimer = setTimeout(async () => {
    chosen.set("view", { square, following, names: flight.names });
    const { corner: [east, north], side } = square;
    const answer = await fetch(address("relief", { east, north, side })).catch(() => null); // the banner tells
    if (answer?.ok) flight.relief = await answer.json();
  }, 200);
}

function restoreView() {
  const view = chosen.get("view");
  if (view?.names.join() === flight.names.join()) setView(view.square, view.following);
}

/** Moves the map if what it follows has left it, or has drawn far together. */
function fitView(following = follows) {
  if (!following) return;
  const all = following === "all";
  const points = [...swarm.uavs, ...(all ? swarm.teams : [])].map((each) => each.position).filter(Boolean);
  if (!points.length) points.push(flight.centre);
  const [low, high] = [Math.min, Math.max].map((pick) => [0, 1].map((axis) => pick(...points.map((at) => at[axis]))));
  const needed = Math.max(high[0] - low[0], high[1] - low[1]) + 2 * (all ? flight.footprint : flight.safeDistance);
  const { corner, side } = flight.square;
  const edge = side / 30;
  const inside = [0, 1].every((axis) => low[axis] > corner[axis] + edge && high[axis] < corner[axis] + side - edge);
  if (following === follows && inside && needed > side / 2) return;
  const wanted = Math.max(1.15 * needed, SIDES[0]);
  setView({ corner: low.map((metres, axis) => (metres + high[axis] - wanted) / 2), side: wanted }, following);
}

/** Zooms in by `factor`. The point `about`, in shares of the side, stays where it is. */
function zoom(factor, about = [0.5, 0.5]) {
  const { corner, side } = flight.square;
  const wanted = Math.max(SIDES[0], Math.min(SIDES[1], side / factor));
  setView({ corner: corner.map((metres, axis) => metres + about[axis] * (side - wanted)), side: wanted });
}

function pan(shares, { corner, side } = flight.square) {
  setView({ corner: corner.map((metres, axis) => metres + shares[axis] * side), side });
}

/** Each UAV's point on the canvas. A silent one is where it was last heard; null if it never was. */
function uavPoints() {
  const { corner, side } = flight.square;
  return placesAt(shownTime).map((place, row) => {
    const { position } = swarm.uavs[row];
    const shares = place ?? (position && corner.map((metres, axis) => (position[axis] - metres) / side));
    return shares && [shares[0] * map.clientWidth, (1 - shares[1]) * map.clientWidth];
  });
}

/** Returns a function that gives the fault of what is drawn at a point; null if nothing is near. */
function faultAt([x, y]) {
  const points = uavPoints().map((point) => (point ? [point[0] - x, point[1] - y] : [NaN, NaN]));
  const nearest = (choices, most) => choices.filter(([pixels]) => pixels < most).sort((a, b) => a[0] - b[0])[0]?.[1];
  const uavs = points.map((point, row) => [Math.hypot(...point), () => uavFault(row)]);
  const drawn = (name) => swarm.uavs[rowOf.get(name)].state !== "not heard";
  const links = [...swarm.links, ...swarm.failed_links].filter(([a, b]) => drawn(a) && drawn(b)).map(([a, b]) => {
    const [[ax, ay], [bx, by]] = [points[rowOf.get(a)], points[rowOf.get(b)]];
    const along = Math.max(0, Math.min(1, -(ax * (bx - ax) + ay * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2)));
    return [Math.hypot(ax + along * (bx - ax), ay + along * (by - ay)), () => linkFault(a, b)];
  });
  return nearest(uavs, UAV_PIXELS) ?? nearest(links, REACH_PIXELS) ?? nearest(uavs, REACH_PIXELS) ?? null;
}

/** Names and marks what the next click acts on. It stays the target while the swarm moves on. */
function aimAt(fault) {
  aimed = fault;
  const { verb, name } = fault?.() ?? {};
  const hint = flight.simulated ? "Point at a link or a UAV to simulate its failure." : "";
  setText(byId("aim"), fault ? `Click to ${verb.toLowerCase()} ${name}` : hint);
  byId("aim").className = fault ? "replan" : "cause";
  map.style.cursor = fault ? "pointer" : "grab";
}

function addLiveMarks(ground) {
  const points = uavPoints();
  if (flight.base) {
    const [x, y] = ground.atMetres(flight.base);
    stroke(ground.pen, [[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]].map(([a, b]) => [x + 10 * a, y + 10 * b]), colour("replan"), 2);
  }
  swarm.uavs.forEach(({ state, kept_clear: metres }, row) => {
    if (state === "on the ground") ground.disc(points[row], flight.names.length > MOST_LABELS ? 1.8 : 3.8, ground.card);
    if (metres) ground.ring(points[row], metres * ground.scale, colour("failure"), 1, [2, 3]);
  });
  const ends = aimed?.().rows.map((row) => points[row]).filter(Boolean) ?? [];
  stroke(ground.pen, ends, colour("replan"), 5);
  for (const end of ends) ground.ring(end, 11, colour("replan"), 3);
}

/** Draws the map `milliseconds` after the last time. It trails the status, so as to move smoothly. */
function drawLiveMap(milliseconds) {
  const gap = flight.duration - shownTime;
  shownTime = gap > 10 ? flight.duration : shownTime + gap * Math.min(1, milliseconds / 400);
  const ailing = swarm.uavs.flatMap((uav, row) => (uav.warnings.length && uav.position ? [[row, uav.position]] : []));
  setText(byId("state"), drawMap(shownTime, pointer, ailing, addLiveMarks));
  if (aimed) aimAt(aimed);
}

const onMap = (type, handle, options) =>
  map.addEventListener(type, (event) => swarm && handle(event, [event.offsetX, event.offsetY]), options);
onMap("pointerdown", (event, at) => {
  press = event.button === 0 ? { at, square: flight.square, dragged: false } : null;
});
onMap("pointermove", (event, at) => {
  pointer = at;
  if (press && event.buttons) {
    const [right, down] = at.map((pixels, axis) => pixels - press.at[axis]);
    press.dragged ||= Math.hypot(right, down) > DRAG_PIXELS;
    if (press.dragged) pan([-right / map.clientWidth, down / map.clientWidth], press.square);
  } else if (flight.simulated) aimAt(faultAt(at));
});
onMap("pointerup", (event, at) => {
  if (flight.simulated && press && !press.dragged) {
    // A finger cannot point first. Its first tap names the target, and a second one acts on it.
    const meant = event.pointerType === "touch" ? faultAt(at) : aimed;
    if (meant && meant().name === aimed?.().name) send(...meant().request);
    else aimAt(meant);
  }
  press = null;
});
onMap("pointerleave", (event) => {
  pointer = press = null;
  if (event.pointerType !== "touch") aimAt(null);
});
onMap("wheel", (event, [x, y]) => {
  if (!event.ctrlKey) return; // the wheel alone scrolls the page
  event.preventDefault();
  zoom(ZOOM_STEP ** (-event.deltaY / 120), [x / map.clientWidth, 1 - y / map.clientWidth]);
}, { passive: false });
onMap("keydown", (event) => {
  const shares = { ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, 0.1], ArrowDown: [0, -0.1] }[event.key];
  if (!shares) return;
  event.preventDefault();
  pan(shares);
});
byId("view").addEventListener("click", ({ target: { dataset: { view } } }) => {
  if (!swarm || !view) return;
  if (view === "in" || view === "out") zoom(view === "in" ? ZOOM_STEP : 1 / ZOOM_STEP);
  else fitView(view);
});
