// Polls the server, keeps the live page up to date, and sends the operator's commands.

const POLL_MS = 250;
const STALE_SECONDS = 2; // eight statuses missed
const FRAME_MS = 33;
const CLICK_PIXELS = 14; // a fingertip
const MOST_EVENTS = 300;
const QUESTIONS = {
  takeoff: ["Take off", "Motors will start. Is everybody clear?"],
  land: ["Land", "Is the ground below clear?"],
  trust: ["Trust", "The others will stop keeping clear of where else it may be. Have you checked its position?"],
};
const MODES = { fly: "flying", hold: "holding", land: "landing" };

const byId = (id) => document.getElementById(id);
const token = new URLSearchParams(location.search).get("token");
const address = (path, values = {}) => `${path}?${new URLSearchParams({ ...values, token })}`;
const safeLimit = { time: 0, value: flight.safeDistance };
const charts = [
  new Chart("lambda2", "λ2 of the live links", "", [], () => {}),
  new Chart("closest_pair", "Closest pair", "m", [safeLimit], () => {}),
  new Chart("power", "Power, Σ gain × distance²", "", [powerLimit], () => {}),
];
const uavRows = flight.names.map((name) => {
  const row = element("tr", byId("uavs").tBodies[0]);
  element("button", element("td", row), "moment", name).addEventListener("click", () => (byId("target").value = name));
  return [row, ...["", "number", "number", "number", "words"].map((kind) => element("td", row, kind))];
});
let swarm = null;
let [lastRecord, heardAt, reachable] = [0, -Infinity, true];
let [shownTime, drawnAt, chartedAt] = [0, 0, 0];
let pointer = null;

async function poll() {
  try {
    const asked = performance.now();
    const response = await fetch(address("state", { after: lastRecord }), { signal: AbortSignal.timeout(3000) });
    const news = await response.json();
    reachable = true;
    for (const record of news.records) (record.figures ? takeFigures : addEvent)(record);
    lastRecord = news.records.at(-1)?.n ?? lastRecord;
    if (news.status) {
      const sameSwarm = news.status.uavs.map((uav) => uav.name).join() === flight.names.join();
      if (!sameSwarm) return location.reload(); // another run has taken this address
      [swarm, heardAt] = [news.status, asked - 1000 * news.age];
      takeStatus(swarm, news.time);
      if (fitSquare(swarm)) fetchRelief();
      showUavs();
    }
  } catch {
    reachable = false;
  }
  setTimeout(poll, POLL_MS);
}

async function fetchRelief() {
  const { corner: [east, north], side } = flight.square;
  flight.relief = await (await fetch(address("relief", { east, north, side }))).json();
}

function addEvent({ time, kind, text }) {
  const list = byId("events").tBodies[0];
  const row = list.insertRow(0);
  element("td", row, "number", `${time.toFixed(1)} s`);
  element("span", element("td", row), "kind", kind).dataset.kind = kind;
  element("td", row, "words", text);
  if (kind === "failure") flight.failures.push(time);
  if (list.rows.length > MOST_EVENTS) list.lastChild.remove();
}

const inTrouble = (uav) => uav.state === "not heard" || uav.warnings.length > 0;

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text; // or a selection would be lost
}

function showUavs() {
  const shown = (value, digits, unit) => (value === null ? "" : `${value.toFixed(digits)} ${unit}`);
  const body = byId("uavs").tBodies[0];
  swarm.uavs.forEach((uav, k) => {
    const [row, ...cells] = uavRows[k];
    const battery = [shown(uav.battery && 100 * uav.battery, 0, "%"), shown(uav.voltage, 1, "V")];
    const refusal = uav.answer?.order === swarm.order && !uav.answer.obeyed ? [uav.answer.words] : [];
    [
      uav.state,
      shown(uav.height, 1, "m") || "–",
      shown(uav.speed, 1, "m/s") || "–",
      battery.filter(Boolean).join(", ") || "–",
      [...refusal, ...uav.warnings].join("; "),
    ].forEach((text, column) => setText(cells[column], text));
    row.classList.toggle("trouble", inTrouble(uav) || refusal.length > 0);
  });
  // Those in trouble go first, so that they are seen in a long list.
  const rows = uavRows.map(([row]) => row).sort((a, b) => b.matches(".trouble") - a.matches(".trouble"));
  if (rows.some((row, k) => body.rows[k] !== row)) body.append(...rows);
}

/** Runs on its own timer, so that the page turns stale also when no answer comes. */
function showBanner() {
  const age = (performance.now() - heardAt) / 1000;
  const stale = age > STALE_SECONDS;
  let [level, text] = ["stale", "Waiting for the swarm…"];
  if (swarm && stale) {
    const cause = reachable ? "The simulator is paused, or the monitor has stopped." : "The run has ended, or cannot be reached.";
    text = `No news for ${age.toFixed(0)} s. ${cause} What you see is old.`;
  } else if (swarm) {
    const ailing = swarm.uavs.filter(inTrouble).map((uav) => uav.name);
    level = swarm.trouble[0]?.level ?? (ailing.length ? "warning" : "fine");
    text = swarm.trouble.map((each) => each.text).join(" · ")
      || (ailing.length ? `Warnings from ${ailing.join(", ")}` : `All is well: connected, λ2 = ${figure(swarm.lambda2)}`);
  }
  document.body.classList.toggle("stale", stale);
  byId("banner").dataset.level = level;
  setText(byId("banner"), text);
  setText(byId("mode"), swarm && !stale ? `${MODES[swarm.mode]} · ${flight.duration.toFixed(0)} s` : "");
}

function draw(stamp) {
  requestAnimationFrame(draw);
  if (!swarm || stamp - drawnAt < FRAME_MS) return;
  // The map trails the latest status a little, so that it can move smoothly between them.
  const gap = flight.duration - shownTime;
  shownTime = gap < 0 || gap > 10 ? flight.duration : shownTime + gap * Math.min(1, (stamp - drawnAt) / 400);
  drawnAt = stamp;
  const ailing = swarm.uavs.flatMap((uav, row) => (inTrouble(uav) && uav.position ? [[row, uav.position]] : []));
  setText(byId("state"), drawMap(shownTime, pointer, ailing));
  if (stamp - chartedAt < 500) return;
  chartedAt = stamp;
  safeLimit.time = flight.start;
  for (const chart of charts) {
    chart.draw();
    chart.show(flight.duration);
  }
}

async function send(action, fields) {
  const answer = byId("answer");
  [answer.textContent, answer.className] = ["sending…", ""];
  let result = { success: false, message: "the run cannot be reached; this may not have been sent" };
  try {
    const options = { method: "POST", body: JSON.stringify(fields), signal: AbortSignal.timeout(8000) };
    result = await (await fetch(address(action), options)).json();
  } catch {
    // `result` says so.
  }
  answer.textContent = `${result.success ? "Accepted" : "Not done"}: ${result.message}`;
  answer.className = result.success ? "" : "failure";
}

function order(command) {
  const uav = byId("target").value;
  if (!QUESTIONS[command]) return send("command", { command, uav });
  const [verb, question] = QUESTIONS[command];
  byId("asked").textContent = `${verb}: ${uav || `all ${flight.names.length} UAVs`}. ${question}`;
  byId("yes").textContent = verb;
  byId("yes").onclick = () => {
    byId("question").close();
    send("command", { command, uav });
  };
  byId("question").showModal();
}

/** Returns the request that breaks or mends what is nearest to a point of the map, if anything is near. */
function actionAt([x, y]) {
  const size = byId("map").clientWidth;
  const { corner, side } = flight.square;
  const drawn = placesAt(shownTime);
  const points = swarm.uavs.map(({ position }, row) => {
    const [east, north] = drawn[row] ?? (position ? corner.map((metres, axis) => (position[axis] - metres) / side) : [NaN, NaN]);
    return [east * size - x, (1 - north) * size - y];
  });
  const nearest = (choices) => choices.filter(([pixels]) => pixels < CLICK_PIXELS).sort((a, b) => a[0] - b[0])[0]?.slice(1);
  const toLink = (up) => ([a, b]) => {
    const [[ax, ay], [bx, by]] = [points[rowOf.get(a)], points[rowOf.get(b)]];
    const along = Math.max(0, Math.min(1, -(ax * (bx - ax) + ay * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2)));
    return [Math.hypot(ax + along * (bx - ax), ay + along * (by - ay)), "set_link", { a, b, up }];
  };
  return nearest(swarm.uavs.map((uav, row) => [Math.hypot(...points[row]), "set_uav", { uav: uav.name, up: uav.state === "not heard" }]))
    ?? nearest([...swarm.links.map(toLink(false)), ...swarm.failed_links.map(toLink(true))]);
}

byId("commands").addEventListener("click", ({ target }) => target.dataset.command && order(target.dataset.command));
byId("no").addEventListener("click", () => byId("question").close());
byId("map").addEventListener("pointerleave", () => (pointer = null));
byId("map").addEventListener("pointermove", (event) => {
  pointer = [event.offsetX, event.offsetY];
  byId("map").style.cursor = flight.simulated && swarm && actionAt(pointer) ? "pointer" : "";
});
byId("map").addEventListener("click", (event) => {
  const action = flight.simulated && swarm && actionAt([event.offsetX, event.offsetY]);
  if (action) send(...action);
});
setInterval(showBanner, POLL_MS);
requestAnimationFrame(draw);
poll();
