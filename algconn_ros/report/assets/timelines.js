// The report's other plots against time: a bar for each team or UAV, and the batteries.

/** Colours that most colour-blind readers tell apart (Okabe and Ito), on a light or a dark page. */
const DISTINCT = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8c8c8c"];
const BAR_HEIGHT = 18;

/** A row for each name. Each of its `spans` is [start, end, state], and later ones lie on top. */
class Timeline extends TimePlot {
  /** `styles` returns the colour of each state. */
  constructor(parent, key, title, rows, styles, onSeek) {
    super(parent, key, title, onSeek);
    Object.assign(this, { rows, styles, left: 110, height: BAR_HEIGHT * rows.length + MARGIN.top + MARGIN.bottom });
    this.canvas.parentNode.style.height = `${this.height}px`;
  }

  legend() {
    const used = new Set(this.rows.flatMap((row) => row.spans.map(([, , state]) => state)));
    const entries = Object.entries(this.styles()).filter(([name]) => used.has(name));
    if (flight.uncounted.length) entries.push(["paler: not counted in the figures", `${colour("much")}80`]);
    return entries.map(([name, style]) => ({ name, style, width: 10 }));
  }

  plot(pen, width, height) {
    const x = this.timeAxis(pen, width, height - MARGIN.bottom);
    const [styles, ink] = [this.styles(), colour("ink")];
    pen.textAlign = "right";
    this.rows.forEach(({ name, spans }, row) => {
      const top = MARGIN.top + row * BAR_HEIGHT;
      const letters = [...name];
      pen.fillStyle = ink;
      pen.fillText(letters.length > 16 ? `${letters.slice(0, 15).join("")}…` : name, this.left - 6, top + 11);
      for (const [start, end, state] of spans) {
        const from = x(Math.max(start, flight.start));
        pen.fillStyle = styles[state] ?? ink;
        if (end > flight.start) pen.fillRect(from, top, Math.max(1, x(end) - from), BAR_HEIGHT - 4);
      }
    });
    pen.fillStyle = `${colour("card")}70`;
    for (const [start, end] of flight.uncounted) pen.fillRect(x(start), MARGIN.top, x(end) - x(start), BAR_HEIGHT * this.rows.length - 4);
  }
}

function teamTimeline(onSeek) {
  const rows = flight.clusters.map(({ name, served, cutOff }) => ({
    name,
    spans: [
      [flight.times[0] ?? 0, flight.times.at(-1) ?? 0, "not served"],
      ...served.map((span) => [...span, "served"]),
      ...cutOff.map((span) => [...span, "cut off"]),
    ],
  }));
  const styles = () => ({ served: colour("much"), "not served": colour("rule"), "cut off": colour("failure") });
  return new Timeline("contacts", "team-service", "Each team's service", rows, styles, onSeek);
}

function behaviourTimeline(onSeek) {
  const rows = flight.names.map((name, uav) => ({
    name,
    spans: [
      ...flight.behaviours[uav].map(([start, state], k, all) => [start, all[k + 1]?.[0] ?? flight.duration, state]),
      ...flight.silences.filter(([row]) => row === uav).map(([, start, end]) => [start, end, "silent"]),
    ],
  }));
  const styles = () => ({
    serving: colour("much"),
    holding: DISTINCT[1],
    stopped: DISTINCT[3],
    returning: DISTINCT[0],
    landing: DISTINCT[4],
    parked: colour("rule"),
    "not steered": colour("waiting"),
    "not heard": colour("ink"),
    silent: colour("failure"),
  });
  return new Timeline("fleet-charts", "behaviours", "What each UAV did", rows, styles, onSeek);
}

class BatteryChart extends Chart {
  constructor(onSeek) {
    super("batteries", "Battery", "%", [{ time: flight.start, value: flight.reserve }], onSeek, "fleet-charts");
    this.left = 110; // as the behaviours above it
    this.canvas.parentNode.style.height = "160px";
  }

  lines() {
    return flight.batteries.map((line, k) => ({
      ...line,
      style: DISTINCT[k % DISTINCT.length],
      dashes: [[], [6, 3], [2, 2]][Math.floor(k / DISTINCT.length) % 3],
      width: 1.8,
    }));
  }

  legend() {
    return super.legend().map((entry) => (entry.name === "limit" ? { ...entry, name: "reserve" } : entry));
  }

  show(time) {
    const known = flight.batteries.map(({ name, times, values }) => [values[indexAt(times, time)] ?? Infinity, name]);
    const [left, name] = known.reduce((a, b) => (b[0] < a[0] ? b : a));
    this.readout.textContent = left < Infinity ? `lowest: ${name}, ${Math.round(left)} %` : "–";
    TimePlot.prototype.show.call(this, time);
  }
}
