// Polls the server, keeps the banner up to date, and sends the operator's commands.

const RETRY_MS = 250;
const STALE_SECONDS = 2; // eight statuses missed
const [FRAME_MS, STILL_FRAME_MS] = [33, 250];
const QUESTIONS = {
  takeoff: "Motors will start. Is everybody clear?",
  land: "Is the ground below clear?",
  trust: "The others will stop keeping clear of where else it may be. Have you checked its position?",
};

const token = new URLSearchParams(location.search).get("token");
const address = (path, values = {}) => `${path}?${new URLSearchParams({ ...values, token })}`;
const safeLimit = { time: 0, value: flight.safeDistance };
const charts = [
  new Chart("lambda2", "Backbone λ2", "", [], () => {}),
  new Chart("closest_pair", "Closest pair", "m", [safeLimit], () => {}),
  new Chart("power", "Power", "", [powerLimit], () => {}),
];
let [run, end, orders] = [null, null, []];
let [lastRecord, heardAt, reachable] = [0, -Infinity, true];
let [drawnAt, chartedAt] = [0, 0];
/** What is said in place of the last order, while a request is on its way or after it has failed. */
let remark = null;

async function poll() {
  let news = null;
  try {
    news = await (await fetch(address("state", { after: lastRecord }), { signal: AbortSignal.timeout(3000) })).json();
  } catch {
    // The banner says so.
  }
  reachable = news !== null;
  if (news && (run ??= news.run) !== news.run) return location.reload(); // another run has this address
  if (news) takeNews(news);
  // The server paces a page that has had a record.
  if (news && lastRecord) poll();
  else setTimeout(poll, RETRY_MS);
}

function takeNews(news) {
  for (const record of news.records) (record.figures ? takeRecord : addEvent)(record);
  lastRecord = news.records.at(-1)?.n ?? lastRecord;
  ({ end, orders } = news);
  if (news.status) {
    heardAt = performance.now() - 1000 * news.age;
    takeStatus(news.status, news.time);
    fitView();
    showUavs(orders);
    showRelief();
    showTeams();
    showLinks();
  }
  showTop();
}

/** The banner's level and words. */
function verdict(age) {
  if (end) return [end.good ? "calm" : "error", `The run has ended. ${end.text}`];
  if (!swarm) return ["stale", reachable ? "Waiting for the swarm…" : "The run cannot be reached."];
  if (age > STALE_SECONDS) {
    const cause = reachable ? "The simulator is paused, or the monitor has stopped." : "The run cannot be reached, and has not said that it ended.";
    return ["stale", `No news for ${age.toFixed(0)} s. ${cause} What you see is old.`];
  }
  if (swarm.trouble.length) return [swarm.trouble[0].level, swarm.trouble.map((each) => each.text).join(" · ")];
  const down = swarm.uavs.filter((uav) => uav.state === "on the ground").length;
  if (swarm.state === "on the ground") return ["calm", `${swarm.mode === "land" ? "Landed. " : ""}All UAVs are on the ground.`];
  if (swarm.state === "landing") return ["calm", `Landing: ${down} of ${swarm.uavs.length} UAVs are on the ground.`];
  if (swarm.state === "holding") return ["calm", "The swarm is told to hold. Resume carries on."];
  return ["fine", `All is well. The backbone is connected${flight.relaying && swarm.teams_joined ? ", and all teams are joined" : ""}.`];
}

/** Runs on its own timer too, so that the page turns stale when no answer comes. */
function showTop() {
  const [level, text] = verdict((performance.now() - heardAt) / 1000);
  document.body.classList.toggle("stale", level === "stale");
  byId("banner").dataset.level = level;
  setText(byId("banner").firstElementChild, text);
  const state = end ? "ended" : level === "stale" ? "last heard" : swarm.state;
  setText(byId("mode"), swarm ? `${state} · ${flight.duration.toFixed(0)} s` : "");
  if (end) for (const button of document.querySelectorAll("#commands button, .fault")) button.disabled = true;
  const last = orders.at(-1);
  showAnswer(remark ?? (last ? orderInWords(last) : [["", "What each UAV does about your orders will show here."]]));
}

function draw(stamp) {
  requestAnimationFrame(draw);
  const still = flight.duration - shownTime < 0.01 && !pointer;
  if (!swarm || stamp - drawnAt < (still ? STILL_FRAME_MS : FRAME_MS)) return;
  drawLiveMap(stamp - drawnAt);
  drawnAt = stamp;
  if (stamp - chartedAt < 500) return;
  chartedAt = stamp;
  safeLimit.time = flight.start;
  for (const chart of charts) {
    chart.draw();
    chart.show(flight.duration);
  }
}

/** Sends a request. The server tells of an order's fate, and the events of a fault that worked. */
async function send(action, fields) {
  if (end) return;
  remark = [["NOT YET", "Sending…"]];
  showTop();
  try {
    const options = { method: "POST", body: JSON.stringify(fields), signal: AbortSignal.timeout(8000) };
    const result = await (await fetch(address(action), options)).json();
    orders = result.orders;
    remark = result.success || action === "command" ? null : [["FAILED", "FAILED"], ["", result.message]];
  } catch {
    remark = [["FAILED", "FAILED"], ["", "the run cannot be reached, so this may not have been sent"]];
  }
  showTop();
}

function order(command) {
  const uav = byId("target").value;
  if (!QUESTIONS[command]) return send("command", { command, uav });
  byId("asked").textContent = `${ORDER_NAMES[command]}: ${uav || `all ${flight.names.length} UAVs`}. ${QUESTIONS[command]}`;
  byId("yes").textContent = ORDER_NAMES[command];
  byId("yes").onclick = () => {
    byId("question").close();
    send("command", { command, uav });
  };
  byId("question").showModal();
}

function chooseTarget(name) {
  byId("target").value = rowOf.has(name) ? name : "";
  chosen.set("target", name);
}

byId("commands").addEventListener("click", ({ target }) => target.dataset.command && order(target.dataset.command));
byId("target").addEventListener("change", ({ target }) => chooseTarget(target.value));
byId("no").addEventListener("click", () => byId("question").close());
chooseTarget(chosen.get("target"));
restoreView();
aimAt(null);
setInterval(showTop, RETRY_MS);
requestAnimationFrame(draw);
poll();
