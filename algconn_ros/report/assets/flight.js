// The flight's data (see page_data.py), and what it was at a given time.

const flight = JSON.parse(document.getElementById("data").textContent);

const packedPositions = new DataView(unpack(flight.positions).buffer);
const packedTeams = new DataView(unpack(flight.teamPositions).buffer);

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

function inMetres(place) {
  return place && place.map((share, axis) => flight.square.corner[axis] + share * flight.square.side);
}

function within(spans, time) {
  return spans.some(([start, end]) => start <= time && time <= end);
}

function isServed(cluster, time) {
  return within(cluster.served, Math.min(time, flight.times.at(-1)));
}

/** The UAVs that are silent, each as its row and the place in metres where it was last heard. */
function silentAt(time) {
  const now = Math.max(indexAt(flight.times, time), 0);
  return flight.names.flatMap((_, uav) => {
    let frame = flight.times.length ? now : -1;
    while (frame >= 0 && !placeIn(frame, uav)) frame--;
    // A UAV keeps its place for a moment after it has fallen silent.
    const silent = frame < now || flight.silences.some(([row, start, end]) => row === uav && start <= time && time < end);
    return frame >= 0 && silent ? [[uav, inMetres(placeIn(frame, uav))]] : [];
  });
}
