// Ties the slider, the map, the charts and the tables to one time.

const [slider, playButton, mapCanvas] = ["slider", "play", "map"].map((id) => document.getElementById(id));
const powerLimits = flight.plans
  .map((plan) => ({ time: plan.time, value: plan.maxPower }))
  .filter((limit, k, all) => k === 0 || limit.value !== all[k - 1].value);
const charts = [
  new Chart("lambda2", "Backbone λ2", "", [], seek),
  new Chart("consensus_error", "Consensus error", "m", [], seek),
  new Chart("power", "Power", "", powerLimits, seek),
  new Chart("closest_pair", "Closest pair", "m", [{ time: flight.start, value: flight.safeDistance }], seek),
];
if (flight.series.teams_lambda2 && flight.clusters.length > 1) {
  charts.push(new Chart("teams_lambda2", "Team λ2", "", [], seek));
}
// The charts above share a legend. Each of these has its own.
const others = [
  flight.clusters.length && teamTimeline(seek),
  flight.behaviours.some((course) => course.length) && behaviourTimeline(seek),
  flight.batteries.length && new BatteryChart(seek),
].filter(Boolean);
const legends = others.map((chart) => element("p", chart.box, "legend"));
charts.push(...others);
let now = 0;
let pointer = null;
let playing = null;
let coverageShown = null;

function seek(time) {
  now = Math.max(flight.start, Math.min(time, flight.duration));
  slider.value = now;
  document.getElementById("clock").textContent = `${now.toFixed(1)} s`;
  document.getElementById("state").textContent = drawMap(now, pointer, silentAt(now));
  for (const chart of charts) chart.show(now);
  if (flight.coverage && !flight.coverage.missing) {
    const nearest = flight.coverage.moments.reduce((a, b) => (Math.abs(b.time - now) < Math.abs(a.time - now) ? b : a));
    if (nearest !== coverageShown) document.getElementById("area").textContent = drawCoverage(nearest);
    coverageShown = nearest;
  }
}

function drawLegend(chart, legend) {
  legend.replaceChildren();
  for (const { name, style, width, dashes, upright } of chart.legend()) {
    const entry = element("span", legend);
    const mark = element("i", entry, upright ? "mark" : `line ${dashes?.length ? "dashed" : ""}`);
    Object.assign(mark.style, { color: style, borderWidth: `${width}px` });
    element("bdi", entry, "", name);
  }
}

/** On paper the page is light, and as wide as a sheet. */
function setPaper(on) {
  document.documentElement.toggleAttribute("data-paper", on);
  redraw();
}

function redraw() {
  others.forEach((chart, k) => drawLegend(chart, legends[k]));
  for (const chart of charts) chart.draw();
  if (!flight.coverage) drawSwept();
  coverageShown = null;
  seek(now);
}

function play(on) {
  cancelAnimationFrame(playing);
  playing = null;
  playButton.textContent = on ? "Pause" : "Play";
  if (!on) return;
  if (now >= flight.duration) seek(flight.start);
  let before = null;
  playing = requestAnimationFrame(function step(stamp) {
    seek(now + ((stamp - (before ?? stamp)) / 1000) * document.getElementById("speed").value);
    before = stamp;
    if (now < flight.duration) playing = requestAnimationFrame(step);
    else play(false);
  });
}

function point(at) {
  pointer = at;
  seek(now);
}

slider.addEventListener("input", () => seek(Number(slider.value)));
playButton.addEventListener("click", () => play(playing === null));
mapCanvas.addEventListener("pointermove", (event) => point([event.offsetX, event.offsetY]));
mapCanvas.addEventListener("pointerleave", () => point(null));
document.addEventListener("click", ({ target }) => {
  if (!target.matches(".moment")) return;
  play(false);
  seek(Number(target.dataset.time));
  mapCanvas.scrollIntoView({ block: "nearest" });
});
document.getElementById("map-svg").addEventListener("click", () => saveFigure("map", () => mapFigure(now)));
for (const chart of charts) {
  const button = Object.assign(element("button", chart.heading, "save", "SVG"), { title: "Save this figure" });
  button.addEventListener("click", () => saveFigure(chart.key, () => plotFigure(chart)));
}
window.addEventListener("beforeprint", () => setPaper(true));
window.addEventListener("afterprint", () => setPaper(false));
window.addEventListener("resize", redraw);
window.matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);

flight.gainRange = gainRange(); // once, since a long flight has many plans
if (flight.gainRange[1] > 0) document.getElementById("gain-range").textContent = flight.gainRange.map(figure).join(" to ");
// The page opens where its figures end, before any landing; or at the time in its address, as in report.html#t=55.
now = Number(/^#t=(-?\d+\.?\d*)$/.exec(location.hash)?.[1] ?? flight.end);
redraw();
