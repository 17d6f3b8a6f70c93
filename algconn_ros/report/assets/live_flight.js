// The live page's counterpart of flight.js: the same `flight`, built up from what the server sends.

const KEPT_SECONDS = 120;

const byId = (id) => document.getElementById(id);
const flight = Object.assign(JSON.parse(byId("data").textContent), {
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
/** The latest status; docs/operate.md describes its keys. */
let swarm = null;

/** What the operator has chosen in this tab outlasts a reload. */
const chosen = {
  get: (key) => history.state?.[key],
  set: (key, value) => history.replaceState({ ...history.state, [key]: value }, ""),
};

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

/** Takes one moment of the past. Until the scenario's clock starts, each replaces the last. */
function takeRecord({ time, figures, uavs, teams, plan }) {
  if (time === frames.at(-1)?.time) frames.pop();
  frames.push({ time, uavs, teams, figures });
  while (frames[0].time < time - KEPT_SECONDS) frames.shift();
  if (plan && plan !== flight.plans.at(-1)?.revision) {
    flight.plans.push({ time: flight.plans.length ? time : -Infinity, revision: plan });
  }
  while (flight.plans[1]?.time < time - KEPT_SECONDS) flight.plans.shift();
}

/** Takes a status. Only positions and figures have a past here: links are drawn as they are now. */
function takeStatus(status, time) {
  swarm = status;
  const rows = (links) => links.map(([a, b, gain]) => [rowOf.get(a), rowOf.get(b), gain]);
  const links = rows(status.links);
  for (const plan of flight.plans) plan.links = links;
  flight.failed = [{ time: -Infinity, links: rows(status.failed_links) }];
  flight.serving = [{ time: -Infinity, uavs: status.teams.map((team) => rowOf.get(team.served_by) ?? -1) }];
  status.teams.forEach((team, k) => (flight.clusters[k].cutOff = team.cause ? [[-Infinity, Infinity]] : []));
  for (const [key, { times, values }] of Object.entries(flight.series)) {
    times.splice(0, Infinity, ...frames.map((frame) => frame.time));
    values.splice(0, Infinity, ...frames.map((frame) => frame.figures[key]));
  }
  flight.duration = time;
  flight.start = powerLimit.time = Math.max(0, time - KEPT_SECONDS);
  flight.failures = flight.failures.filter((at) => at >= flight.start);
  powerLimit.value = status.max_power;
}
