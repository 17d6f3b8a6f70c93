"""Model flights over a ridge and round zones, judged by the true ground and channel."""

import numpy as np
import pytest
import shapely
from hills import ORIGIN, in_degrees, write_tiff

from algconn_ros.autopilot import guidance
from algconn_ros.autopilot.frame import formation_height
from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import Command, GainReport
from algconn_ros.backbone.preview import preview
from algconn_ros.backbone.state.link_reports import LinkReports
from algconn_ros.backbone.state.team_reports import TeamReports
from algconn_ros.backbone.state.touchdown import Touchdown
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.errors import InputError
from algconn_ros.files.scenario import load_scenario
from algconn_ros.formation.relays import flight as relay_flight
from algconn_ros.formation.relays.forecast import Forecast
from algconn_ros.formation.relays.graph import RelayConstraints, RelayProblem
from algconn_ros.formation.relays.landscape import Landscape
from algconn_ros.formation.relays.layouts import Layouts
from algconn_ros.geo.polygons import Area
from algconn_ros.radio.curve import Curve
from algconn_ros.radio.paths import radio_paths
from algconn_ros.rehearsal._bus import ModelPort
from algconn_ros.scenario.changes import validate
from algconn_ros.scenario.terrain import ground_of
from algconn_ros.sim.radios import Radios
from algconn_ros.sim.vehicles import SimulatedFleet
from benchmarks.flight.model import ModelFlight
from benchmarks.flight.scenarios import changed
from benchmarks.terrain_flights import TerrainFlight

FLOOR, HEIGHT, CEILING, CLIMB = 15, 25, 40, 3


def ridge(east, north):
    return 60 * np.exp(-((east / 90) ** 2)) + 0 * north


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("terrain")
    shapes = {"ridge": ridge, "plain": lambda east, north: 0 * east}
    return {
        name: str(write_tiff(folder / f"{name}.tif", *in_degrees(shape, cells=60)))
        for name, shape in shapes.items()
    }


def team(name, position, **more):
    topics = {"pose_topic": f"{name}/odom", "gains_topic": f"{name}/gains"}
    return {"name": name, "position": position, **topics, **more}


def over(file, **sections):
    scenario = validate(
        {
            "uavs": 2,
            "origin": dict(zip(("latitude", "longitude"), ORIGIN, strict=True)),
            "terrain": {"file": file, "error": 1} if file else None,
            "gains": {"reported": "rssi", "floor_db": -100},
            "radio": {"frequency_mhz": 2400, "reference_dbm": -30, "curve": [[0, 1], [500, 0]]},
            "network": {"time_limit": 0.01},
            "formation": {"mode": "relay", "centre": [-170, 0, HEIGHT]},
            "vehicles": {"max_speed": 12, "max_acceleration": 4, "max_climb_rate": CLIMB},
            "fence": {"altitude": [FLOOR, CEILING]},
            "control": {"rate": 5},
            "clusters": [team("west", [-200, 0]), team("east", [200, 0])],
            "simulation": {"shadowing_db": 2, "fading_db": 2, "wind": [4, 0, -1], "gusts": 1},
        }
    )
    return changed(scenario, **sections)


def assert_kept_its_height(flight):
    assert FLOOR <= flight.heights[0] <= flight.heights[1] <= CEILING
    assert flight.steepest <= CLIMB + 0.01


def test_relays_climb_the_ridge_and_land_on_its_slope(files):
    flight = TerrainFlight(over(files["ridge"]))
    flight.fly(10)
    assert flight.picture.reference.moving and flight.health().consensus_error < 10
    flight.fly(45)
    assert flight.arrival < 45 and flight.share_after(flight.arrival) == 1
    assert_kept_its_height(flight)
    assert not [event for _, event in flight.events if event.kind == "warning"]
    flight.command(Command.LAND)
    flight.fly(22)
    uavs = flight.fleet.positions
    assert uavs[:, 2] == pytest.approx(ground_of(flight.scenario).height(uavs), abs=0.05)


def test_the_operator_hears_of_a_landing_only_once_the_mission_agrees(files):
    flight, heard = ModelFlight(over(files["ridge"]), monitored=True), []
    ModelPort(flight.bus, "console").subscribe(topics.STATUS, heard.append)
    flight.fly(3)
    flight.command(Command.LAND)
    while flight.time < 70 and {uav["state"] for uav in heard[-1]["uavs"]} != {"on the ground"}:
        flight.step()
    assert flight.time < 70 and not flight.mission.mission.not_landed()


def test_a_sweep_on_a_slope_keeps_its_clearance_over_the_clutter(files):
    shape = {"mode": "sweep", "centre": [-60, 0, HEIGHT], "radius": 60}
    scenario = over(files["ridge"], uavs=4, formation=shape, rotation={"dwell": 1})
    flight = TerrainFlight(changed(scenario, terrain={"clutter": 8}))
    flight.fly(40)
    assert_kept_its_height(flight)
    assert flight.heights[0] >= FLOOR + 8 and np.ptp(flight.fleet.positions[:, 2]) > 15


@pytest.mark.parametrize("heading", [0.26, 1.0])
@pytest.mark.parametrize("climb", [-8, 8])
def test_no_wish_takes_a_uav_through_the_floor_or_the_ceiling(files, heading, climb):
    flight = TerrainFlight(over(files["ridge"], uavs=1, clusters=[], formation={"mode": "sweep"}))
    flight.pilot._formation = lambda *_: np.array(
        [[12 * np.cos(heading), 12 * np.sin(heading), climb]]
    )
    flight.fly(25)
    assert_kept_its_height(flight)
    assert flight.fleet.positions[0, 0] > -130  # it has got well up the slope


def test_the_bridge_flies_home_over_the_ridge_at_the_height_of_the_formation(files):
    scenario = over(files["ridge"], uavs=1)
    fleet, tracks, command = SimulatedFleet(scenario), Tracks(scenario), np.zeros(3)
    for now in np.arange(0, 60, 0.2):
        tracks.hear(0, here := fleet.positions[0].copy(), now)
        goal = np.array([150, 0, formation_height(scenario, here)])
        command = guidance.towards(
            goal, 0, tracks.traffic(now), scenario, previous=command, period=0.2, ground=0
        )
        fleet.step(command[None], 0.2)
        assert here[2] == pytest.approx(goal[2], abs=5)
    assert here[0] == pytest.approx(150, abs=2)


def test_a_ridge_that_the_map_lacks_draws_a_relay_to_the_team_behind_it(files):
    scenario = over(files["plain"], uavs=3, fence={"altitude": [FLOOR, 120]})
    shape, truth = {"centre": [-170, 0, 75]}, {"terrain_file": files["ridge"]}
    teams = [team("west", [-250, 0]), team("east", [130, 0]), team("north", [-250, 100])]
    flight = TerrainFlight(changed(scenario, formation=shape, simulation=truth, clusters=teams))
    flight.fly(60)
    assert any("east does not hear" in event.text for _, event in flight.events)
    assert flight.share_after(50) == 1
    known = flight.placer.map_check.surprises.bad_paths(0)[:, :-1]
    flight.kill("placement")
    flight.fly(2.4)
    assert len(known) and (flight.placer.map_check.surprises.bad_paths(0)[:, :-1] == known).all()


def test_a_forecast_takes_a_relay_from_the_edge_of_the_shadow_that_a_team_walks_into(files):
    scenario = over(files["ridge"])
    paths, random = radio_paths(scenario), np.random.default_rng(0)
    land = Landscape(
        paths=paths, radio=Curve([[0, 1], [500, 0]]), reach=500, altitude=70, area=Area()
    )
    on_the_crest = Layouts(land=land, teams=paths.antennas(np.zeros((1, 1, 2)), 2.0))
    here, later = np.array([[-200.0, 0]]), paths.antennas(np.array([55.0, 0]), 2.0)
    assert Forecast(on_the_crest, here, 8.0, np.zeros((1, 2))).share(here) == pytest.approx(1)
    forecast, goal = Forecast(on_the_crest, here, 8.0, np.array([[0.5, 0]])), here
    for _ in range(3):
        goal = forecast.improved(goal, 0, random)
    assert forecast.share(here) < 0.7 and forecast.share(goal) > 0.95
    assert paths.lengths(land.lifted(goal), later) < 500 < paths.lengths(land.lifted(here), later)


@pytest.mark.parametrize(("apart", "warnings"), [(240, 0), (380, 1)])
def test_relays_that_cannot_keep_the_margin_say_so_once(files, apart, warnings):
    teams = [team("west", [-170 - apart / 2, 0]), team("east", [-170 + apart / 2, 0])]
    radio = {"curve": [[0, 1], [220, 0]]}
    flight = TerrainFlight(over(files["plain"], uavs=1, clusters=teams, radio=radio))
    flight.fly(30)
    assert flight.share_after(5) == 1
    assert sum("keep the margin of 3 dB" in event.text for _, event in flight.events) == warnings


def test_relays_fly_round_a_zone_and_keep_the_teams_joined():
    zone = [[-90, -60], [60, -60], [60, 110], [-90, 110]]
    flight = TerrainFlight(
        over(None, uavs=3, fence={"keep_out": [zone]}, radio={"curve": [[0, 1], [220, 0]]})
    )
    nearest = np.inf
    while flight.time < 55:
        flight.step()
        points = shapely.points(flight.fleet.positions[:, :2])
        nearest = min(nearest, shapely.distance(shapely.Polygon(zone), points).min())
    assert nearest > 1 and flight.arrival < 50 and flight.share_after(flight.arrival) == 1


def test_a_known_ridge_is_no_change_of_gain(files):
    scenario = over(
        files["ridge"],
        simulation={"shadowing_db": 0, "fading_db": 0},
        radio={"curve": None, "reference_dbm": 0},
    )
    radios, tracks = Radios(scenario), Tracks(scenario)
    reports, levels = LinkReports(scenario, tracks), []
    for now, height in enumerate((20.0, -2.0)):  # of the crest
        positions = np.array([[-100, 0, height], [100, 0, height]])
        tracks.hear_all(np.arange(2), positions, 0.0, 10.0 * now)
        for row, peers, gains in radios.reports(positions, 10.0 * now):
            reports.hear(row, "", peers, gains, 10.0 * now)
        levels.append(gains[0])
        assert 10 * np.log10(reports.gains(10.0 * now)[0, 1]) == pytest.approx(0, abs=0.6)
    assert levels[1] < levels[0] - 10


def test_a_team_that_stops_reporting_hears_nobody(files):
    reports = TeamReports(over(files["ridge"]))
    assert not reports.down(100).any()
    reports.hear(0, GainReport("west", ["uav2", "uav1"], [-60, -np.inf]), 100)
    reports.hear(0, GainReport("west", ["uav2"], [-60]), 104)
    assert reports.down(104).tolist() == [[True, False], [False, False]]
    assert reports.down(108).tolist() == [[True, True], [False, False]]
    for peers, gains in (
        (["uav9"], [-60]),
        (["uav1"], [np.nan]),
        (["uav1"], [127]),
        (["uav1"], []),
    ):
        with pytest.raises(InputError):
            reports.hear(0, GainReport("west", peers, gains), 109)


def test_a_uav_is_down_when_it_stops_sinking_not_when_the_map_says_so(files):
    touchdown, heights = Touchdown(over(files["plain"])), {}
    for now in range(30):
        position = np.array([[0, 0, max(4 - 0.4 * now, -4)]])
        heights[now] = touchdown.altitudes(["uav1"], position, True, now)["uav1"]
    assert min(now for now, height in heights.items() if height < 0.3) in range(22, 26)


def test_a_team_far_away_starts_no_long_search(monkeypatch):
    monkeypatch.setattr(relay_flight, "min_relays", None)
    teams, curve = np.array([[0.0, 0], [100, 0], [30_000, 0]]), Curve([[0, 1], [110, 0]])
    site = RelayProblem(teams=teams, radio=curve, reach=110, altitude=25, teams_forward=False)
    present = np.array([[0.0, 10], [50, 10], [100, 10]])
    goal = relay_flight.search_layouts(
        site, RelayConstraints(), present, None, np.random.default_rng(0)
    )
    assert goal.teams == (0, 1) and 29_900 / 110 - 3 < goal.more_uavs < 275


def test_valley_joins_its_teams_and_a_far_one_is_named():
    valley = load_scenario("valley", {"time_limit": 0.01})
    assert not preview(valley).coverage.unserved
    flight = TerrainFlight(valley)
    flight.fly(1)
    flight.walkers.positions[2] = 30_000, 0
    flight.fly(9)  # its last reports count for 3 s, and a search comes within 4 s more
    assert flight.picture.reference.teams_left_out == (valley.clusters[2].name,)
    assert flight.picture.reference.more_uavs > 5
    assert any("has left the terrain" in event.text for _, event in flight.events)


def test_one_relay_serves_one_team_and_an_outage_on_the_ground_is_not_blamed_on_the_map(files):
    flight = TerrainFlight(over(files["ridge"], uavs=1, clusters=[team("west", [-350, 0])]))
    flight.fly(4)
    for up, seconds in ((False, 9), (True, 3)):
        flight.set_uav("ground", up)
        flight.fly(seconds)
    assert flight.share_after(2) == 1 and not flight.placer.map_check.surprises


def test_the_others_do_without_a_relay_that_is_deaf_or_does_not_obey():
    teams = [team("west", [-330, 0]), team("east", [60, 0])]
    flight = TerrainFlight(over(None, uavs=4, clusters=teams, radio={"curve": [[0, 1], [220, 0]]}))
    for other in ("uav2", "uav3", "uav4"):
        flight.set_link("uav1", other, False)
    flight.take_over("uav2", np.zeros(3))
    flight.fly(50)
    assert flight.share_after(45) == 1 and not flight.picture.reference.teams_left_out
