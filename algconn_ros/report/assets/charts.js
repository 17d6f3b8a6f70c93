// One series against time, with failures and new plans marked.

const MARGIN = { left: 52, right: 10, top: 7, bottom: 18 };

/** A canvas whose width is the flight's time. It can also `plot` itself with another pen. */
class TimePlot {
  /** `onSeek` is told the time that the reader points at. */
  constructor(parent, key, title, onSeek) {
    Object.assign(this, { key, title, left: MARGIN.left });
    this.box = Object.assign(element("div", document.getElementById(parent), "chart"), { id: key });
    this.heading = element("span", this.box, "", title);
    this.readout = element("output", this.box);
    this.readout.ariaLive = "off";
    const plot = element("div", this.box, "plot");
    this.canvas = Object.assign(element("canvas", plot), { role: "img", ariaLabel: `${title} over time` });
    this.cursor = element("div", plot, "cursor");
    const seek = (event) => event.buttons & 1 && onSeek(this.timeAt(event.offsetX));
    this.canvas.addEventListener("pointerdown", seek);
    this.canvas.addEventListener("pointermove", seek);
  }

  scale(width = this.canvas.clientWidth) {
    return (width - this.left - MARGIN.right) / (flight.duration - flight.start || 1);
  }

  timeAt(x) {
    return flight.start + (x - this.left) / this.scale();
  }

  draw() {
    this.plot(penFor(this.canvas), this.canvas.clientWidth, this.canvas.clientHeight);
  }

  /** Writes the times under `floor`, and returns the function from a time to its x. */
  timeAxis(pen, width, floor) {
    const scale = this.scale(width);
    const x = (time) => this.left + (time - flight.start) * scale;
    const tick = roundStep(64 / Math.max(scale, 1e-9));
    [pen.font, pen.fillStyle, pen.textAlign] = ["11px system-ui, sans-serif", colour("muted"), "center"];
    for (let k = Math.ceil(flight.start / tick); k * tick <= flight.duration; k++) {
      stroke(pen, [[x(k * tick), floor], [x(k * tick), floor + 3]], colour("muted"));
      pen.fillText(`${figure(k * tick + 0)} s`, Math.min(x(k * tick), width - 20), floor + 14);
    }
    return x;
  }

  show(time) {
    this.cursor.style.left = `${this.left + (time - flight.start) * this.scale()}px`;
  }
}

class Chart extends TimePlot {
  /** `limits` is a list of {time, value}. */
  constructor(key, title, unit, limits, onSeek, parent = "charts") {
    super(parent, key, title + (unit && ` (${unit})`), onSeek);
    Object.assign(this, flight.series[key], { unit, limits, raw: flight.series[`reported_${key}`] });
  }

  /** Each has `times` and `values`, and what the legend needs. The last is drawn on top. */
  lines() {
    const own = { times: this.times, values: this.values, name: "as estimated", style: colour("accent"), width: 1.8 };
    return this.raw ? [{ ...this.raw, name: "by the raw reports", style: `${colour("waiting")}80`, width: 1 }, own] : [own];
  }

  legend() {
    return [
      ...this.lines().reverse(),
      this.limits.some((limit) => limit.value !== null) && { name: "limit", style: colour("muted"), width: 1, dashes: [5, 4] },
      flight.failures.length && { name: "failure", style: colour("failure"), width: 1.5, upright: true },
      { name: "new plan", style: colour("replan"), width: 3, upright: true },
      flight.uncounted?.length && { name: "not counted in the figures", style: `${colour("waiting")}30`, width: 12 },
    ].filter(Boolean);
  }

  plot(pen, width, height) {
    const floor = height - MARGIN.bottom;
    const lines = this.lines();
    const highest = [...lines.flatMap((line) => line.values), ...this.limits.map((limit) => limit.value)]
      .reduce((most, value) => Math.max(most, value ?? 0), 0) || 1;
    const step = roundStep(highest / Math.max(4, Math.floor(height / 40)));
    const steps = Math.ceil(highest / step);
    const x = this.timeAxis(pen, width, floor);
    const y = (value) => floor - ((floor - MARGIN.top) * value) / (steps * step);

    pen.fillStyle = `${colour("waiting")}30`;
    for (const [start, end] of flight.uncounted ?? []) pen.fillRect(x(start), MARGIN.top, x(end) - x(start), floor - MARGIN.top);
    [pen.fillStyle, pen.textAlign] = [colour("muted"), "right"];
    for (let k = 0; k <= steps; k++) {
      stroke(pen, [[x(flight.start), y(k * step)], [x(flight.duration), y(k * step)]], colour(k ? "rule" : "muted"));
      const compact = step >= 1000 && (k * step).toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
      pen.fillText(compact || figure(k * step), this.left - 6, y(k * step) + 4);
    }

    // A replan follows its failure within a pixel, so the two marks differ in shape.
    const columns = (times) => new Set(times.map((time) => Math.round(x(time))));
    const failures = columns(flight.failures);
    const [failure, replan] = [colour("failure"), colour("replan")];
    const reach = failures.size > 40 ? MARGIN.top + 8 : floor;
    for (const at of failures) stroke(pen, [[at, MARGIN.top], [at, reach]], failure, 1.5);
    for (const at of columns(flight.plans.map((plan) => plan.time).filter((time) => time >= flight.start))) {
      stroke(pen, [[at, floor - 9], [at, floor + 2]], replan, 3);
    }
    const muted = colour("muted");
    this.limits.forEach(({ time, value }, k) => {
      const end = this.limits[k + 1]?.time ?? flight.duration;
      if (value !== null) stroke(pen, [[x(time), y(value)], [x(end), y(value)]], muted, 1, [5, 4]);
    });

    for (const line of lines) {
      const runs = [[]];
      line.values.forEach((value, k) => {
        if (value === null) runs.push([]);
        else runs.at(-1).push([x(line.times[k]), y(value)]);
      });
      for (const run of runs) stroke(pen, run, line.style, line.width, line.dashes);
    }
  }

  show(time) {
    const value = this.values[indexAt(this.times, time)] ?? null;
    this.readout.textContent = figure(value) + (value !== null && this.unit ? ` ${this.unit}` : "");
    super.show(time);
  }
}
