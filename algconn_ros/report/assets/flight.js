// The flight's data (see page_data.py), and what it was at a given time.

const flight = JSON.parse(document.getElementById("data").textContent);

function unpack(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let k = 0; k < bytes.length; k++) bytes[k] = letters.charCodeAt(k);
  return bytes;
}

const packedPositions = new DataView(unpack(flight.positions).buffer);
const packedTeams = new DataView(unpack(flight.teamPositions).buffer);

/** The index of the last item that is not after `time`, or -1. */
function indexAt(items, time, timeOf = (item) => item) {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (timeOf(items[middle]) <= time) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

function latest(records, time) {
  return records[indexAt(records, time, (record) => record.time)];
}

/** A UAV's place as shares of the map's side, east and north; null while it is not heard. */
function placeIn(frame, uav) {
  const offset = 4 * (frame * flight.names.length + uav);
  const steps = [0, 2].map((byte) => packedPositions.getUint16(offset + byte, true));
  return steps[0] === flight.square.unheard ? null : steps.map((n) => n / flight.square.steps);
}

function placesAt(time) {
  const { times, names } = flight;
  if (!times.length) return names.map(() => null);
  const frame = Math.max(indexAt(times, time), 0);
  const next = Math.min(frame + 1, times.length - 1);
  const span = times[next] - times[frame];
  const share = span > 0 ? Math.max(0, (time - times[frame]) / span) : 0;
  return names.map((_, uav) => {
    const [from, to] = [placeIn(frame, uav), placeIn(next, uav)];
    return from && to ? from.map((value, axis) => value + share * (to[axis] - value)) : from;
  });
}

/** Each team's place in metres. Those that do not walk stay where the scenario has them. */
function teamsAt(time) {
  const { corner, side, steps } = flight.square;
  const frame = Math.max(indexAt(flight.times, time), 0);
  return flight.clusters.map((cluster, team) => {
    if (!packedTeams.byteLength) return cluster.position;
    const offset = 4 * (frame * flight.clusters.length + team);
    return corner.map((metres, axis) => metres + (side * packedTeams.getUint16(offset + 2 * axis, true)) / steps);
  });
}

function isServed(cluster, time) {
  const known = Math.min(time, flight.times.at(-1));
  return cluster.served.some(([start, end]) => start <= known && known <= end);
}

function figure(value) {
  if (value === null || value === undefined) return "–";
  const digits = Math.abs(value) >= 1e4 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 };
  const tiny = value !== 0 && Math.abs(value) < 1e-4;
  return tiny ? value.toExponential(2) : value.toLocaleString("en", digits);
}

/** The least of 1, 2 and 5 times a power of ten that is at least `least`. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => power * factor >= least * (1 - 1e-9));
}

function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

/** Returns a function from a share, 0 to 1, to [red, green, blue] between two named colours. */
function ramp(from, to) {
  const [low, high] = [from, to].map((name) =>
    [1, 3, 5].map((at) => parseInt(colour(name).slice(at, at + 2), 16)));
  return (share) => low.map((value, k) => Math.round(value + share * (high[k] - value)));
}

/** Clears a canvas and returns its context, in CSS pixels. */
function penFor(canvas) {
  const ratio = window.devicePixelRatio || 1;
  canvas.width = Math.round(canvas.clientWidth * ratio);
  canvas.height = Math.round(canvas.clientHeight * ratio);
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "12px system-ui, sans-serif";
  pen.lineJoin = "round";
  return pen;
}

function stroke(pen, points, style, width = 1, dashes = []) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.strokeStyle = style;
  pen.lineWidth = width;
  pen.setLineDash(dashes);
  pen.stroke();
  pen.setLineDash([]);
}

function element(tag, parent, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}
