// The two views from above: the swarm at one time, and the ground that it swept or covered.

const MOST_LABELS = 30;
const TRAIL_SECONDS = 8;

// In a large swarm, names such as uav1 ... uav50 are shown by their numbers.
const stems = new Set(flight.names.map((name) => /^(.*?)\d+$/.exec(name)?.[1]));
const numbered = flight.names.length > 16 && flight.names.length <= 60 && stems.size === 1 && !stems.has(undefined);
const shortNames = flight.names.map((name) => (numbered ? /\d+$/.exec(name)[0] : name));

/** The lowest and the highest gain of any planned link. */
function gainRange() {
  const range = [Infinity, 0];
  for (const plan of flight.plans) {
    for (const [, , gain] of plan.links) [range[0], range[1]] = [Math.min(range[0], gain), Math.max(range[1], gain)];
  }
  return range;
}

const reliefTiles = new WeakMap();

/** The relief as a picture with a pixel for each height. It is see-through, to suit either theme. */
function reliefTile(relief) {
  if (reliefTiles.has(relief)) return reliefTiles.get(relief);
  const { cells, steps, side, low, high } = relief;
  const packed = new DataView(unpack(relief.heights).buffer);
  const within = (k) => Math.max(0, Math.min(cells - 1, k));
  const share = (row, column) => packed.getUint16(2 * (within(row) * cells + within(column)), true) / steps;
  const perShare = ((high - low) * (cells - 1)) / (2 * side);
  const [valley, summit] = [[110, 160, 105], [205, 160, 105]];
  const image = new ImageData(cells, cells);
  for (let row = 0; row < cells; row++) {
    for (let column = 0; column < cells; column++) {
      // The light comes from the north-west, as on printed maps.
      const towardsLight = share(row + 1, column) - share(row - 1, column) + share(row, column - 1) - share(row, column + 1);
      const light = 1 - 0.6 * Math.tanh(1.5 * towardsLight * perShare);
      const tint = valley.map((value, k) => light * (value + (summit[k] - value) * share(row, column)));
      image.data.set([...tint, 115], 4 * ((cells - 1 - row) * cells + column));
    }
  }
  const tile = Object.assign(document.createElement("canvas"), { width: cells, height: cells });
  tile.getContext("2d").putImageData(image, 0, 0);
  reliefTiles.set(relief, tile);
  return tile;
}

/** A canvas that shows a square of ground: by default the flight's. */
class Ground {
  constructor(id, time, square = flight.square) {
    this.square = square;
    const canvas = document.getElementById(id);
    this.pen = penFor(canvas);
    this.size = canvas.clientWidth;
    this.scale = this.size / square.side;
    // Names keep clear of each other and of the clusters' marks.
    this.time = time;
    this.teams = teamsAt(time).map((position) => this.atMetres(position));
    this.labels = this.teams.map(([x, y]) => ({ left: x - 7, width: 14, line: y + 4 }));
    [this.ink, this.card] = [colour("ink"), colour("card")];
  }

  at([east, north]) {
    return [east * this.size, (1 - north) * this.size];
  }

  atMetres(position) {
    const { corner, side } = this.square;
    return this.at(position.map((metres, axis) => (metres - corner[axis]) / side));
  }

  /** Draws the terrain, if the flight has any. */
  relief() {
    const { relief } = flight;
    if (!relief) return;
    if (relief.heights) {
      const [left, bottom] = this.atMetres(relief.corner);
      const side = relief.side * this.scale;
      this.pen.drawImage(reliefTile(relief), left, bottom - side, side, side);
    }
    const words = relief.heights ? `ground ${Math.round(relief.low)} to ${Math.round(relief.high)} m` : "no relief: the terrain files are not here";
    this.pen.fillStyle = this.ink;
    this.pen.fillText(words, this.size - this.pen.measureText(words).width - 10, this.size - 10);
  }

  /** Outlines the fence, and shades the zones to keep out of. */
  fence() {
    const { pen } = this;
    const red = colour("failure");
    const outline = (corners, dashes) => stroke(pen, [...corners, corners[0]].map((at) => this.atMetres(at)), red, 1, dashes);
    // A fence that was never set is 1,000 km wide, and its dashes would take long to draw.
    const near = (corners) => corners.every((at) => this.atMetres(at).every((pixels) => Math.abs(pixels) < 2e4));
    for (const corners of flight.fence.inside) outline(corners, near(corners) ? [10, 4] : []);
    for (const corners of flight.fence.keepOut) {
      outline(corners, []);
      pen.fillStyle = `${red}30`;
      pen.fill();
    }
  }

  grid() {
    this.relief();
    this.fence();
    const { pen, size } = this;
    const { corner, side } = this.square;
    const step = roundStep(side / 10);
    const rule = colour("rule");
    const first = corner.map((metres) => Math.ceil(metres / step) * step);
    for (let k = 0; k <= 10; k++) {
      const [x, y] = this.atMetres(first.map((metres) => metres + k * step));
      stroke(pen, [[x, 0], [x, size]], rule);
      stroke(pen, [[0, y], [size, y]], rule);
    }
    stroke(pen, [[10, size - 10], [10 + step * this.scale, size - 10]], colour("muted"), 2);
    pen.fillStyle = colour("muted");
    pen.fillText(`${figure(step)} m`, 10, size - 16);
    pen.fillText("↑ north", 10, 18);
  }

  /** Stretches a picture over the whole square. */
  cover(image) {
    const tile = Object.assign(document.createElement("canvas"), { width: image.width, height: image.height });
    tile.getContext("2d").putImageData(image, 0, 0);
    this.pen.drawImage(tile, 0, 0, this.size, this.size);
  }

  disc([x, y], radius, style) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    this.pen.fillStyle = style;
    this.pen.fill();
  }

  ring([x, y], radius, style, width, dashes = []) {
    const { pen } = this;
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    [pen.strokeStyle, pen.lineWidth] = [style, width];
    pen.setLineDash(dashes);
    pen.stroke();
    pen.setLineDash([]);
  }

  /** Writes a name above or below a point, where no other name stands. */
  label(name, [x, y], style, note = "") {
    const { pen } = this;
    if (Math.min(x, y) < 0 || Math.max(x, y) > this.size) return;
    const letters = [...name];
    const text = (letters.length > 24 ? `${letters.slice(0, 23).join("")}…` : name) + note;
    const width = pen.measureText(text).width;
    const left = Math.max(2, Math.min(x - width / 2, this.size - width - 2));
    const isFree = (line) => this.labels.every((other) =>
      Math.abs(other.line - line) > 12 || other.left > left + width || other.left + other.width < left);
    const line = [y - 10, y + 19].find(isFree);
    if (line === undefined) return;
    this.labels.push({ left, width, line });
    pen.strokeStyle = this.card;
    pen.lineWidth = 3;
    pen.strokeText(text, left, line);
    pen.fillStyle = style;
    pen.fillText(text, left, line);
  }

  /** Draws the teams. One that is cut off says so, since not everybody tells red from green. */
  clusters(served) {
    const { pen } = this;
    flight.clusters.forEach((cluster, team) => {
      const [x, y] = this.teams[team];
      const cutOff = cluster.cutOff?.some(([start, end]) => start <= this.time && this.time <= end);
      const [mark, words] = cutOff ? ["failure", "failure"] : served(cluster) ? ["served", "served"] : ["waiting", "muted"];
      stroke(pen, [[x, y - 7], [x + 7, y + 5], [x - 7, y + 5], [x, y - 7]], this.card, 3);
      pen.fillStyle = colour(mark);
      pen.fill();
      if (flight.clusters.length <= MOST_LABELS) this.label(cluster.name, [x, y], colour(words), cutOff ? ": cut off" : "");
    });
  }

  /** Draws the way that each team has come. */
  walks() {
    if (!flight.walking) return;
    const past = Array.from({ length: 201 }, (_, k) => teamsAt(flight.start + (k * (this.time - flight.start)) / 200));
    flight.clusters.forEach((_, team) => {
      stroke(this.pen, past.map((at) => this.atMetres(at[team])), colour("waiting"), 1.5, [2, 3]);
    });
  }
}

/**
 * Draws the swarm, with the name of the UAV under `pointer`, and says what it shows.
 * `ailing` lists UAVs to ring in red, each as its row and the place where it was last heard.
 * `addMarks` is given the `Ground` and the UAVs' points, before the names are written.
 */
function drawMap(time, pointer, ailing = [], addMarks = () => {}) {
  const ground = new Ground("map", time);
  const { pen } = ground;
  const crowded = flight.names.length > MOST_LABELS;
  const points = placesAt(time).map((place) => place && ground.at(place));
  const plan = latest(flight.plans, time);
  const failed = latest(flight.failed, time)?.links ?? [];
  const pair = ([a, b]) => (a < b ? `${a} ${b}` : `${b} ${a}`);
  const down = new Set(failed.map(pair));
  const heard = ([a, b]) => points[a] && points[b];
  const live = (plan?.links ?? []).filter((link) => heard(link) && !down.has(pair(link)));

  ground.grid();
  const accent = colour("accent");
  pen.globalAlpha = crowded ? 0.035 : 0.07;
  for (const point of flight.relaying ? [] : points.filter(Boolean)) {
    ground.disc(point, flight.footprint * ground.scale, accent);
  }
  pen.globalAlpha = 0.45;
  const past = Array.from({ length: 17 }, (_, k) => placesAt(time - (k * TRAIL_SECONDS) / 16));
  const trail = colour("waiting");
  points.forEach((point, uav) => {
    if (point) stroke(pen, past.filter((at) => at[uav]).map((at) => ground.at(at[uav])), trail, crowded ? 1 : 3);
  });
  pen.globalAlpha = 1;

  ground.walks();
  latest(flight.serving, time)?.uavs.forEach((uav, team) => {
    if (points[uav]) stroke(pen, [ground.teams[team], points[uav]], colour("served"), 1.5);
  });

  const shade = ramp("weak", "strong");
  const range = flight.gainRange ?? gainRange();
  const scaled = range[1] > 100 * range[0] ? Math.log : (gain) => gain;
  const [weakest, strongest] = range.map((gain) => scaled(gain));
  for (const [a, b, gain] of live) {
    const share = strongest > weakest ? (scaled(gain) - weakest) / (strongest - weakest) : 0.5;
    stroke(pen, [points[a], points[b]], `rgb(${shade(share)})`, (1.6 + 1.6 * share) / (crowded ? 2 : 1));
  }
  for (const [a, b] of failed.filter(heard)) {
    stroke(pen, [points[a], points[b]], colour("failure"), 2, [6, 5]);
  }
  for (const point of points.filter(Boolean)) {
    ground.disc(point, crowded ? 4 : 7, ground.card);
    ground.disc(point, crowded ? 3 : 5.5, ground.ink);
  }
  addMarks(ground, points);
  for (const [uav, place] of ailing) {
    const [x, y] = points[uav] ?? ground.atMetres(place.slice(0, 2));
    ground.ring([x, y], 9, colour("failure"), 2.5);
    if (!points[uav]) ground.label(shortNames[uav], [x, y - 3], colour("failure"));
  }
  points.forEach((point, uav) => {
    const pointed = point && pointer && Math.hypot(point[0] - pointer[0], point[1] - pointer[1]) < 10;
    if (point && (!crowded || numbered || pointed)) ground.label(pointed ? flight.names[uav] : shortNames[uav], point, ground.ink);
  });
  ground.clusters((cluster) => isServed(cluster, time));

  const unheard = points.filter((point) => !point).length;
  return [
    plan ? `plan ${plan.revision} · ${live.length} link${live.length === 1 ? "" : "s"}` : "no plan yet",
    failed.length && `${failed.length} failed`,
    unheard && `${unheard} not heard`,
  ].filter(Boolean).join(" · ");
}

/** Draws where a team would have reached the base at one of the coverage's moments, and says so. */
function drawCoverage({ time, levels, area, relays }) {
  const { square, cells, bands } = flight.coverage;
  const ground = new Ground("coverage", time, square);
  const colours = bands.map(([hex]) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  const image = new ImageData(cells, cells);
  unpack(levels).forEach((level, cell) => {
    if (level) image.data.set([...colours[level - 1], 160], 4 * cell);
  });
  ground.grid();
  ground.cover(image);
  ground.walks();
  for (const place of relays) {
    ground.disc(ground.atMetres(place), 5, ground.card);
    ground.disc(ground.atMetres(place), 3.5, ground.ink);
  }
  ground.clusters((cluster) => isServed(cluster, time));
  return `${figure(Number((area / 1e6).toPrecision(3)))} km² of this map, at ${time.toFixed(0)} s`;
}

function drawSwept() {
  const ground = new Ground("coverage", flight.duration);
  const { cells, levels } = flight.swept;
  const image = new ImageData(cells, cells);
  const shade = ramp("little", "much");
  unpack(levels).forEach((level, cell) => {
    const fromTop = (cells - 1 - Math.floor(cell / cells)) * cells + (cell % cells);
    if (level) image.data.set([...shade(level / 255), 255], 4 * fromTop);
  });
  ground.grid();
  ground.cover(image);
  ground.walks();
  ground.clusters((cluster) => cluster.served.length > 0);
}
