// One series against time, with failures and new plans marked.

const MARGIN = { left: 52, right: 10, top: 7, bottom: 18 };

class Chart {
  /** `limits` is a list of {time, value}; `onSeek` is told the time that the reader points at. */
  constructor(key, title, unit, limits, onSeek) {
    Object.assign(this, flight.series[key], { unit, limits, raw: flight.series[`reported_${key}`] });
    const box = element("div", document.getElementById("charts"), "chart");
    box.id = key;
    element("span", box, "", title + (unit && ` (${unit})`));
    this.readout = element("output", box);
    this.readout.ariaLive = "off";
    const plot = element("div", box, "plot");
    this.canvas = Object.assign(element("canvas", plot), { role: "img", ariaLabel: `${title} over time` });
    this.cursor = element("div", plot, "cursor");
    const seek = (event) => event.buttons & 1 && onSeek(this.timeAt(event.offsetX));
    this.canvas.addEventListener("pointerdown", seek);
    this.canvas.addEventListener("pointermove", seek);
  }

  get scale() {
    return (this.canvas.clientWidth - MARGIN.left - MARGIN.right) / (flight.duration - flight.start || 1);
  }

  timeAt(x) {
    return (x - MARGIN.left) / this.scale;
  }

  draw() {
    const pen = penFor(this.canvas);
    const { scale } = this;
    const floor = this.canvas.clientHeight - MARGIN.bottom;
    const highest = [...this.values, ...(this.raw?.values ?? []), ...this.limits.map((limit) => limit.value)]
      .reduce((most, value) => Math.max(most, value ?? 0), 0) || 1;
    const step = roundStep(highest / 4);
    const steps = Math.ceil(highest / step);
    const x = (time) => MARGIN.left + (time - flight.start) * scale;
    const y = (value) => floor - ((floor - MARGIN.top) * value) / (steps * step);

    pen.font = "11px system-ui, sans-serif";
    pen.fillStyle = colour("muted");
    pen.textAlign = "right";
    for (let k = 0; k <= steps; k++) {
      stroke(pen, [[x(flight.start), y(k * step)], [x(flight.duration), y(k * step)]], colour("rule"));
      const compact = step >= 1000 && (k * step).toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
      pen.fillText(compact || figure(k * step), MARGIN.left - 6, y(k * step) + 4);
    }
    pen.textAlign = "center";
    const tick = roundStep(64 / Math.max(scale, 1e-9));
    for (let k = Math.ceil(flight.start / tick); k * tick <= flight.duration; k++) {
      pen.fillText(`${figure(k * tick)} s`, Math.min(x(k * tick), this.canvas.clientWidth - 20), floor + 14);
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

    const line = ({ times, values }, style, width) => {
      const runs = [[]];
      values.forEach((value, k) => {
        if (value === null) runs.push([]);
        else runs.at(-1).push([x(times[k]), y(value)]);
      });
      for (const run of runs) stroke(pen, run, style, width);
    };
    pen.globalAlpha = 0.5;
    if (this.raw) line(this.raw, colour("waiting"), 1);
    pen.globalAlpha = 1;
    line(this, colour("accent"), 1.8);
  }

  show(time) {
    const value = this.values[indexAt(this.times, time)] ?? null;
    this.readout.textContent = figure(value) + (value !== null && this.unit ? ` ${this.unit}` : "");
    this.cursor.style.left = `${MARGIN.left + (time - flight.start) * this.scale}px`;
  }
}
