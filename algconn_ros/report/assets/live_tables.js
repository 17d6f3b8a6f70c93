// The live page's tables. They print the status and the orders' outcomes, and judge nothing.

const MOST_EVENTS = 300;
const CLIMBING = 0.3; // m/s: less is within the noise of its estimate
const ORDER_NAMES = { takeoff: "Take off", hold: "Hold", resume: "Resume", replan: "Replan", trust: "Trust", land: "Land" };

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text; // or a selection would be lost
}

/** Whether the operator is at a table. Its rows then stay where they are. */
const inUse = (table) => table.matches(":hover") || table.querySelector(":focus-visible") !== null;

/** What a click would do to a UAV or a link of a simulation. */
function uavFault(row) {
  const { name, state } = swarm.uavs[row];
  const up = state === "not heard";
  return { rows: [row], name, verb: up ? "Restore" : "Silence", request: ["set_uav", { uav: name, up }] };
}

function linkFault(a, b) {
  const up = swarm.failed_links.some((link) => link[0] === a && link[1] === b);
  const rows = [rowOf.get(a), rowOf.get(b)];
  return { rows, name: `the link ${a}–${b}`, verb: up ? "Mend" : "Cut", request: ["set_link", { a, b, up }] };
}

/** Adds a button that does `fault()` and marks it on the map. Returns a function that updates it. */
function faultButton(row, fault) {
  if (!flight.simulated) return () => {};
  const button = element("button", element("td", row), "fault");
  button.addEventListener("click", () => send(...fault().request));
  for (const event of ["focus", "pointerenter"]) button.addEventListener(event, () => aimAt(fault));
  for (const event of ["blur", "pointerleave"]) button.addEventListener(event, () => aimAt(null));
  return () => {
    const { verb, name } = fault();
    setText(button, verb);
    button.ariaLabel = `${verb} ${name}`;
  };
}

const uavRows = flight.names.map((name, k) => {
  const row = element("tr", byId("uavs").tBodies[0]);
  row.dataset.name = name;
  element("button", element("td", row), "moment", name).addEventListener("click", () => chooseTarget(name));
  const words = element("td", row, "words");
  const [state, cause] = [element("span", words, "state"), element("span", words, "cause")];
  const [warnings, outcome] = [element("small", words), element("small", words, "outcome")];
  const figures = ["height", "speed", "battery"].map((kind) => element("td", row, `number ${kind}`));
  return { row, cells: [state, cause, warnings, outcome, ...figures], outcome, showButton: faultButton(row, () => uavFault(k)) };
});

function showUavs(orders) {
  const shown = (value, digits, unit) => (value === null ? "" : `${(Number(value.toFixed(digits)) || 0).toFixed(digits)} ${unit}`);
  const outcomes = new Map(orders.flatMap(({ time, command, outcomes }) =>
    outcomes.map(([name, verdict]) => [name, [verdict, `${ORDER_NAMES[command]} at ${time.toFixed(0)} s: ${verdict}`]])));
  swarm.uavs.forEach((uav, k) => {
    const { row, cells, outcome, showButton } = uavRows[k];
    const [verdict, outcomeWords] = outcomes.get(uav.name) ?? ["", ""];
    const silence = uav.state === "not heard" && uav.silent_for !== null ? ` for ${uav.silent_for.toFixed(0)} s` : "";
    const arrow = Math.abs(uav.climb) < CLIMBING ? "" : uav.climb > 0 ? "↑ " : "↓ ";
    const battery = [shown(uav.battery && 100 * uav.battery, 0, "%"), shown(uav.voltage, 1, "V")];
    [
      uav.state + silence,
      uav.cause && uav.behaviour !== "serving" && !silence ? ` · ${uav.cause}` : "",
      uav.warnings.join("; "),
      outcomeWords,
      arrow + (shown(uav.height, 1, "m") || "–"),
      shown(uav.speed, 1, "m/s") || "–",
      battery.filter(Boolean).join(", ") || "–",
    ].forEach((text, column) => setText(cells[column], text));
    outcome.dataset.verdict = verdict;
    row.classList.toggle("trouble", uav.warnings.length > 0);
    showButton();
  });
  // Those in trouble go first, so that they are seen in a long list.
  const body = byId("uavs").tBodies[0];
  const rows = uavRows.map(({ row }) => row).sort((a, b) => b.matches(".trouble") - a.matches(".trouble"));
  if (!inUse(body) && rows.some((row, k) => body.rows[k] !== row)) body.append(...rows);
}

function showRelief() {
  if (!swarm.relief) return;
  const { launch, returning, shortage } = swarm.relief;
  const steps = [launch && `${launch} is to take off`, ...returning.map((name) => `${name} flies home`), shortage];
  setText(byId("relief"), `Reliefs: ${steps.filter(Boolean).join(" · ") || "none is under way"}`);
}

const teamRows = flight.clusters.map(({ name }) => {
  const row = element("tr", byId("teams").tBodies[0]);
  element("bdi", element("td", row), "", name).title = name;
  return [row, element("td", row, "words")];
});

function showTeams() {
  swarm.teams.forEach(({ served_by: uav, cut_off_for: seconds, cause }, k) => {
    const [row, cell] = teamRows[k];
    const since = Math.max(0, flight.duration - seconds).toFixed(0);
    const served = uav ? `served by ${uav}` : "no UAV is within its reach";
    setText(cell, cause ? `cut off since ${since} s: ${cause}` : served);
    row.classList.toggle("trouble", Boolean(cause));
  });
}

const linkRows = new Map();

function showLinks() {
  const body = byId("links").tBodies[0];
  const words = new Map([
    ...swarm.failed_links.map(([a, b]) => [`${a} ${b}`, "down"]),
    ...swarm.links.map(([a, b, gain]) => [`${a} ${b}`, `gain ${figure(gain)}`]),
  ]);
  for (const key of [...words.keys()].filter((each) => !linkRows.has(each))) {
    const [a, b] = key.split(" ");
    const row = element("tr", body);
    element("td", row, "", `${a}–${b}`);
    linkRows.set(key, { row, cell: element("td", row, "number"), showButton: faultButton(row, () => linkFault(a, b)) });
  }
  for (const [key, { row, cell, showButton }] of linkRows) {
    setText(cell, words.get(key) ?? "no longer in use");
    row.classList.toggle("trouble", words.get(key) === "down");
    showButton();
  }
  if (inUse(body)) return;
  for (const key of linkRows.keys()) if (!words.has(key)) linkRows.delete(key);
  const rows = [...words.keys()].map((key) => linkRows.get(key).row);
  if (rows.length !== body.rows.length || rows.some((row, k) => body.rows[k] !== row)) body.replaceChildren(...rows);
}

/** The parts of the line on an order, each as its verdict and its words. The worst come first. */
function orderInWords({ time, command, uav, refusal, outcomes }) {
  const title = ["", `${ORDER_NAMES[command] ?? command}, ${(command !== "replan" && uav) || "all UAVs"}, at ${time.toFixed(0)} s:`];
  if (refusal !== null) return [title, ["FAILED", "FAILED"], ["", refusal]];
  if (!outcomes.length) return [title, ["NOT YET", "NOT YET"], ["", "the order was taken, but the swarm has not been heard since"]];
  return [title, ...["FAILED", "NOT YET", "done"].flatMap((verdict) => {
    const found = outcomes.filter((outcome) => outcome[1] === verdict);
    // The rows have the details of a long list. A failure always gives its reason.
    const namesOnly = verdict !== "FAILED" && found.length > 3;
    const words = found.map(([name, , why]) => (namesOnly ? name : `${name} (${why})`)).join(", ");
    return found.length ? [[verdict, outcomes.length > 1 ? `${verdict}, ${found.length} of ${outcomes.length}:` : verdict], ["", words]] : [];
  })];
}

function showAnswer(parts) {
  const line = document.createElement("p");
  for (const [verdict, words] of parts) element("span", line, "", `${words} `).dataset.verdict = verdict;
  if (line.textContent !== byId("answer").textContent) byId("answer").replaceChildren(line);
}

function addEvent({ time, early, kind, text }) {
  const list = byId("events").tBodies[0];
  const row = list.insertRow(0);
  element("td", row, "number", early ? "before" : `${time.toFixed(1)} s`);
  element("span", element("td", row), "kind", kind).dataset.kind = kind;
  element("td", row, "words", text);
  if (kind === "failure") flight.failures.push(time);
  if (list.rows.length > MOST_EVENTS) list.lastChild.remove();
}
