// Ties the slider, the map, the charts and the tables to one time.

const [slider, playButton, mapCanvas] = ["slider", "play", "map"].map((id) => document.getElementById(id));
const powerLimits = flight.plans
  .map((plan) => ({ time: plan.time, value: plan.maxPower }))
  .filter((limit, k, all) => k === 0 || limit.value !== all[k - 1].value);
const charts = [
  new Chart("lambda2", "λ2 of the live links", "", [], seek),
  new Chart("consensus_error", "Consensus error", "m", [], seek),
  new Chart("power", "Power, Σ gain × distance²", "", powerLimits, seek),
  new Chart("closest_pair", "Closest pair", "m", [{ time: 0, value: flight.safeDistance }], seek),
];
if (flight.series.teams_lambda2 && flight.clusters.length > 1) {
  charts.push(new Chart("teams_lambda2", "λ2 of teams and UAVs", "", [], seek));
}
let now = 0;
let pointer = null;
let playing = null;
let coverageShown = null;

function seek(time) {
  now = Math.max(0, Math.min(time, flight.duration));
  slider.value = now;
  document.getElementById("clock").textContent = `${now.toFixed(1)} s`;
  document.getElementById("state").textContent = drawMap(now, pointer);
  for (const chart of charts) chart.show(now);
  if (flight.coverage && !flight.coverage.missing) {
    const nearest = flight.coverage.moments.reduce((a, b) => (Math.abs(b.time - now) < Math.abs(a.time - now) ? b : a));
    if (nearest !== coverageShown) document.getElementById("area").textContent = drawCoverage(nearest);
    coverageShown = nearest;
  }
}

function redraw() {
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
  if (now >= flight.duration) seek(0);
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
window.addEventListener("resize", redraw);
window.matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);

flight.gainRange = gainRange(); // once, since a long flight has many plans
if (flight.gainRange[1] > 0) document.getElementById("gain-range").textContent = flight.gainRange.map(figure).join(" to ");
// The page opens at the end of the flight, or at the time in its address, as in report.html#t=55.
now = Number(/^#t=(\d+\.?\d*)$/.exec(location.hash)?.[1] ?? flight.duration);
drawContacts();
redraw();
