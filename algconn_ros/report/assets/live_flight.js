// The live page's counterpart of flight.js: the same `flight`, built up from what the server sends.

const KEPT_SECONDS = 120;

const flight = Object.assign(JSON.parse(document.getElementById("data").textContent), {
  start: 0,
  duration: 0,
  square: { corner: [0, 0], side: 0 },
  plans: [],
  failed: [],
  serving: [],
  failures: [],
  series: Object.fromEntries(["lambda2", "closest_pair", "power"].map((key) => [key, { times: [], values: [] }])),
});
flight.walking = flight.clusters.length > 0;
const rowOf = new Map(flight.names.map((name, row) => [name, row]));
const frames = [];
const powerLimit = { time: 0, value: null };

/** Each UAV's place as shares of the map's side, east and north; null while it is not heard. */
function placesAt(time) {
  const at = Math.max(indexAt(frames, time, (frame) => frame.time), 0);
  const [from, to] = [frames[at], frames[at + 1] ?? frames[at]];
  if (!from) return flight.names.map(() => null);
  const share = to.time > from.time ? Math.max(0, (time - from.time) / (to.time - from.time)) : 0;
  const { corner, side } = flight.square;
  return from.uavs.map((place, uav) => place && corner.map((metres, axis) =>
    (place[axis] + share * ((to.uavs[uav] ?? place)[axis] - place[axis]) - metres) / side));
}

function teamsAt(time) {
  return (latest(frames, time) ?? frames[0])?.teams ?? flight.clusters.map((team) => team.position);
}

function isServed(team) {
  return flight.serving[0]?.uavs[flight.clusters.indexOf(team)] >= 0;
}

/** Takes a status. Only positions have a past here: links are drawn as they are now. */
function takeStatus(status, time) {
  if (time < flight.duration) forgetThePast();
  const rows = (links) => links.map(([a, b, gain]) => [rowOf.get(a), rowOf.get(b), gain]);
  if (time === frames.at(-1)?.time) frames.pop();
  frames.push({
    time,
    uavs: status.uavs.map((uav) => (uav.state === "not heard" ? null : uav.position)),
    teams: status.teams.map((team) => team.position),
  });
  while (frames[0].time < time - KEPT_SECONDS) frames.shift();
  if (status.plan && status.plan.revision !== flight.plans.at(-1)?.revision) {
    flight.plans.push({ time: flight.plans.length ? time : -Infinity, revision: status.plan.revision });
  }
  while (flight.plans[1]?.time < time - KEPT_SECONDS) flight.plans.shift();
  for (const plan of flight.plans) plan.links = rows(status.links);
  flight.failed = [{ time: -Infinity, links: rows(status.failed_links) }];
  flight.serving = [{ time: -Infinity, uavs: status.teams.map((team) => rowOf.get(team.served_by) ?? -1) }];
  flight.duration = time;
  flight.start = powerLimit.time = Math.max(0, time - KEPT_SECONDS);
  flight.failures = flight.failures.filter((at) => at >= flight.start);
  powerLimit.value = status.max_power;
}

function takeFigures({ time, figures }) {
  for (const [key, { times, values }] of Object.entries(flight.series)) {
    if (time < times.at(-1)) times.length = values.length = 0;
    times.push(time);
    values.push(figures[key]);
    const old = indexAt(times, time - KEPT_SECONDS) + 1;
    times.splice(0, old);
    values.splice(0, old);
  }
}

/** Time has begun again, because another run has taken this address. */
function forgetThePast() {
  frames.length = flight.plans.length = flight.failures.length = 0;
}

/** Moves the map if something has left it, or if all have drawn far together. Says whether it did. */
function fitSquare(status) {
  const points = [...status.uavs, ...status.teams].map((each) => each.position).filter(Boolean);
  if (!points.length) points.push(flight.centre);
  const [low, high] = [Math.min, Math.max].map((pick) => [0, 1].map((axis) => pick(...points.map((at) => at[axis]))));
  const needed = Math.max(high[0] - low[0], high[1] - low[1]) + 2 * flight.footprint;
  const { corner, side } = flight.square;
  const edge = side / 30;
  const inside = [0, 1].every((axis) => low[axis] > corner[axis] + edge && high[axis] < corner[axis] + side - edge);
  if (inside && needed > side / 2) return false;
  flight.square = { corner: low.map((metres, axis) => (metres + high[axis] - 1.15 * needed) / 2), side: 1.15 * needed };
  return true;
}
