// Figures for a paper: each plot, and the map, as an SVG file with title, axes, units and legend.

const SVG = "http://www.w3.org/2000/svg";
const FIGURE = { width: 640, plotHeight: 260, top: 48, left: 20, line: 18 };

/** As much of a canvas's context as the plots use. Text goes in as text nodes, so it stays text. */
class SvgPen {
  constructor(parent) {
    Object.assign(this, { parent, font: "11px", textAlign: "left", dashes: [], points: [] });
  }

  add(tag, attributes, text = "") {
    const node = this.parent.appendChild(document.createElementNS(SVG, tag));
    for (const [name, value] of Object.entries(attributes)) {
      // Drawing programs do not read a colour's transparency from its last two digits.
      const [, solid, alpha] = /^(#\w{6})(\w\w)$/.exec(value) ?? [];
      if (alpha) node.setAttribute(`${name}-opacity`, (parseInt(alpha, 16) / 255).toFixed(2));
      node.setAttribute(name, solid ?? (typeof value === "number" ? Number(value.toFixed(2)) : value));
    }
    node.textContent = text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, " "); // XML cannot hold these
    return node;
  }

  /** Returns a pen whose origin is there. */
  at(x, y) {
    return new SvgPen(this.add("g", { transform: `translate(${x} ${y})` }));
  }

  beginPath() {
    this.points = [];
  }

  lineTo(x, y) {
    this.points.push(`${x.toFixed(2)},${y.toFixed(2)}`);
  }

  setLineDash(dashes) {
    this.dashes = dashes;
  }

  stroke() {
    const look = { fill: "none", stroke: this.strokeStyle, "stroke-width": this.lineWidth, "stroke-dasharray": this.dashes.join(" ") || "none" };
    if (this.points.length > 1) this.add("polyline", { points: this.points.join(" "), ...look });
  }

  fillRect(x, y, width, height) {
    this.add("rect", { x, y, width, height, fill: this.fillStyle });
  }

  fillText(text, x, y, more = {}) {
    const anchor = { left: "start", center: "middle", right: "end" }[this.textAlign];
    this.add("text", { x, y, fill: this.fillStyle, "font-size": parseFloat(this.font), "text-anchor": anchor, ...more }, text);
  }
}

/** Returns a file's text. `plot` is given a pen and a width, and draws `height` high. */
function svgFigure({ title, across, up, height, plot, legend }) {
  const { width, top, left, line } = FIGURE;
  const root = document.createElementNS(SVG, "svg");
  const pen = new SvgPen(root);
  pen.add("title", {}, title);
  pen.add("rect", { width: "100%", height: "100%", fill: colour("card") });
  plot(pen.at(left, top), width - left - 6, height);
  pen.fillStyle = colour("muted");
  pen.fillText([flight.name, flight.date].filter(Boolean).join(", "), left, 36);
  pen.fillStyle = colour("ink");
  pen.fillText(title, left, 20, { "font-size": 14, "font-weight": "bold" });
  pen.textAlign = "center";
  pen.fillText(across, width / 2 + left, top + height + 14);
  if (up) pen.fillText(up, 0, 0, { transform: `translate(14 ${top + height / 2}) rotate(-90)` });
  pen.textAlign = "left";
  let [x, y] = [left, top + height + 36];
  for (const entry of legend) {
    const room = 40 + 6 * entry.name.length; // about the width of a letter
    if (x > left && x + room > width) [x, y] = [left, y + line];
    if (entry.mark) entry.mark(pen, [x + 10, y - 4]);
    else stroke(pen, entry.upright ? [[x + 10, y - 10], [x + 10, y + 2]] : [[x, y - 4], [x + 20, y - 4]], entry.style, entry.width, entry.dashes);
    pen.fillText(entry.name, x + 25, y);
    x += room;
  }
  const size = { width, height: y + 12, viewBox: `0 0 ${width} ${y + 12}`, "font-family": "Helvetica, Arial, sans-serif" };
  for (const [name, value] of Object.entries(size)) root.setAttribute(name, value);
  return new XMLSerializer().serializeToString(root);
}

function plotFigure(chart) {
  return svgFigure({
    title: chart.title,
    across: "Scenario time (s)",
    up: chart instanceof Chart && chart.title + (chart.unit ? "" : ` (${chart.key === "power" ? "gain × m²" : "in units of gain"})`),
    height: chart.height ?? FIGURE.plotHeight,
    plot: chart.plot.bind(chart),
    legend: chart.legend(),
  });
}

/** The swarm at one time, and the way that each UAV and team has come. */
function mapFigure(time) {
  const { corner, side } = flight.square;
  const size = FIGURE.width - FIGURE.left - 6 - MARGIN.left - MARGIN.right;
  const at = (metres) => [MARGIN.left + ((metres[0] - corner[0]) / side) * size, size - ((metres[1] - corner[1]) / side) * size];
  const [ink, red, grey] = ["ink", "failure", "waiting"].map(colour);
  const dot = (look) => (pen, [cx, cy]) => pen.add("circle", { cx, cy, ...look });
  const triangle = (fill) => (pen, [x, y]) => pen.add("polygon", { points: `${x},${y - 7} ${x + 7},${y + 5} ${x - 7},${y + 5}`, fill });
  const kinds = {
    uav: { name: "UAV", mark: dot({ r: 4.5, fill: ink }) },
    silent: { name: "silent UAV, last heard here", mark: dot({ r: 7, fill: "none", stroke: red, "stroke-width": 2 }) },
    served: { name: "team, served", mark: triangle(colour("served")) },
    waiting: { name: "team, not served", mark: triangle(grey) },
    cutOff: { name: "team, cut off", mark: triangle(red) },
    link: { name: "link in use", style: colour("accent"), width: 2 },
    failed: { name: "failed link", style: red, width: 2, dashes: [6, 5] },
    serving: { name: "from a team to its UAV", style: colour("served"), width: 1.5 },
    flown: { name: "a UAV's path", style: `${grey}90`, width: 0.8 },
    walked: { name: "a team's walk", style: grey, width: 1.5, dashes: [2, 3] },
    fence: { name: "fence or keep-out zone", style: red, width: 1, dashes: [10, 4] },
  };
  const used = new Set();
  const plot = (axes) => {
    const step = roundStep(side / 8);
    axes.fillStyle = colour("muted");
    for (const axis of [0, 1]) {
      axes.textAlign = axis ? "right" : "center";
      for (let k = Math.ceil(corner[axis] / step); k * step <= corner[axis] + side; k++) {
        const [x, y] = at([k * step, k * step]);
        stroke(axes, axis ? [[MARGIN.left, y], [MARGIN.left + size, y]] : [[x, 0], [x, size]], colour("rule"));
        axes.fillText(figure(k * step + 0), ...(axis ? [MARGIN.left - 6, y + 4] : [x, size + 14]));
      }
    }
    const frame = { x: MARGIN.left, y: 0, width: size, height: size };
    axes.add("rect", { ...frame, fill: "none", stroke: colour("muted") });
    const pen = new SvgPen(axes.add("svg", { ...frame, viewBox: Object.values(frame).join(" ") })); // it clips
    const draw = (kind, places) => {
      if (!places.length || !places.every(Boolean)) return;
      used.add(kind);
      if (kind.mark) kind.mark(pen, at(places[0]));
      else stroke(pen, places.map(at), kind.style, kind.width, kind.dashes);
    };
    for (const corners of [...flight.fence.inside, ...flight.fence.keepOut]) {
      // A fence that was never set is 1,000 km wide.
      if (corners.flat().every((metres, k) => Math.abs(metres - corner[k % 2]) < 20 * side)) draw(kinds.fence, [...corners, corners[0]]);
    }
    const moments = Array.from({ length: 401 }, (_, k) => flight.start + (k * (time - flight.start)) / 400);
    const [flown, walked] = [moments.map((moment) => placesAt(moment).map(inMetres)), moments.map(teamsAt)];
    flight.names.forEach((_, uav) => draw(kinds.flown, flown.map((places) => places[uav]).filter(Boolean)));
    if (flight.walking) flight.clusters.forEach((_, team) => draw(kinds.walked, walked.map((places) => places[team])));
    const [uavs, teams, silent] = [flown.at(-1), walked.at(-1), new Map(silentAt(time))];
    const failed = latest(flight.failed, time)?.links ?? [];
    const isDown = ([a, b]) => failed.some((link) => [a, b].includes(link[0]) && [a, b].includes(link[1]));
    latest(flight.serving, time)?.uavs.forEach((uav, team) => draw(kinds.serving, [teams[team], uavs[uav]]));
    for (const [a, b] of latest(flight.plans, time)?.links ?? []) if (!isDown([a, b])) draw(kinds.link, [uavs[a], uavs[b]]);
    for (const [a, b] of failed) draw(kinds.failed, [a, b].map((uav) => uavs[uav] ?? silent.get(uav)));
    [pen.fillStyle, pen.textAlign] = [ink, "center"];
    const place = (kind, name, metres, below) => {
      draw(kind, [metres]);
      if (metres) pen.fillText(name, at(metres)[0], at(metres)[1] + (below ? 18 : -10));
    };
    flight.clusters.forEach((team, k) => {
      const kind = within(team.cutOff, time) ? kinds.cutOff : isServed(team, time) ? kinds.served : kinds.waiting;
      place(kind, team.name, teams[k], true);
    });
    flight.names.forEach((name, uav) => place(silent.has(uav) ? kinds.silent : kinds.uav, name, uavs[uav] ?? silent.get(uav)));
  };
  // The legend is read after the plot, and so lists only what was drawn.
  const legend = { *[Symbol.iterator]() { yield* Object.values(kinds).filter((kind) => used.has(kind)); } };
  return svgFigure({ title: `From above, at ${time.toFixed(1)} s`, across: "East (m)", up: "North (m)", height: size + MARGIN.bottom, plot, legend });
}

/** Offers a figure as a file. It is for paper, so its colours are those of the light page. */
function saveFigure(name, make) {
  document.documentElement.toggleAttribute("data-paper", true);
  const text = make();
  document.documentElement.toggleAttribute("data-paper", false);
  const href = URL.createObjectURL(new Blob([text], { type: "image/svg+xml" }));
  Object.assign(document.createElement("a"), { href, download: `${name}.svg` }).click();
}
