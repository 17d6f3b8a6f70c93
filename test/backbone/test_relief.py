"""Batteries and reliefs, flown in rehearsals and judged by the truth."""

import csv
import json
import math

import numpy as np
import pytest
from scenarios import relief_scenario as small
from scenarios import scenario

from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._conditions import Conditions, Told
from algconn_ros.backbone.commanding._launches import Launches
from algconn_ros.backbone.commanding.logic import MissionLogic
from algconn_ros.backbone.commanding.mission import Mission
from algconn_ros.backbone.control._blocked import BlockedLandings
from algconn_ros.backbone.messages import Command, Pose
from algconn_ros.backbone.relief._base import Packs
from algconn_ros.backbone.relief._energy import Trips, power
from algconn_ros.backbone.relief._gauge import Gauge
from algconn_ros.backbone.relief._messages import Rota
from algconn_ros.backbone.relief._schedule import Station, first_gap
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.cli import main
from algconn_ros.errors import InputError
from algconn_ros.files.scenario import load_scenario, scenario_text
from algconn_ros.rehearsal._bus import Bus, ModelPort
from algconn_ros.rehearsal._run import Run
from algconn_ros.scenario._home_base import Base
from algconn_ros.scenario.terrain import ground_of
from algconn_ros.sim.vehicles import parking
from algconn_ros.sim.world import World

pytestmark = pytest.mark.usefixtures("counted")

AUTOPILOTS = {
    "vehicles": {"profile": "mavlink", "endurance": 260, "max_acceleration": 2},
    "uavs": [{"name": x, "connection": f"tcp:127.0.0.1:57{n}0"} for n, x in enumerate("ab")],
    "origin": {"latitude": 47, "longitude": 8, "altitude": 400},
}


class Day(Run):
    """A run that keeps its event log and its last status."""

    def __init__(self, scenario):
        super().__init__(scenario)
        self.events, self.status = [], None
        port = ModelPort(self.flight.ground.bus, "operator")
        port.subscribe(topics.EVENTS, lambda x: self.events.append((self.flight.time, *x)))
        port.subscribe(topics.STATUS, lambda status: setattr(self, "status", status))
        self.batteries = self.flight.world._batteries

    def told(self, words, kinds=("warning", "failure")):
        return [time for time, kind, text in self.events if kind in kinds and words in text]

    def start_real_mission(self):
        """Start, or start again, a mission that does not know its vehicles to be simulated."""
        flight = self.flight
        flight.ground.makers["mission"] = lambda port: MissionLogic(
            port, Mission(flight.scenario, land=True), lambda *_: None, round(1000 * flight.time)
        )
        flight.ground.start("mission")
        return flight

    def off_their_pads(self):
        flight = self.flight
        return np.linalg.norm(flight.fleet.positions - flight.vehicles.homes, axis=1).max()


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"routing": {"transport": "broadcast"}, "uavs": 2, "duration": 125},
        AUTOPILOTS | {"duration": 230},
    ],
    ids=["dds", "air link", "autopilots"],
)
def test_a_relief_keeps_the_teams_joined_and_all_land_on_their_pads_with_their_reserve(keys):
    day = Day(small(**keys))
    row = day.fly()
    assert (row["violations"], row["teams_joined"]) == ([], 1.0)
    assert 0.2 <= row["lowest_charge"] < 0.55
    assert day.told("has taken over from", ["info"])
    assert day.told("", ["warning", "failure"]) == []
    assert day.off_their_pads() < 3


def test_without_the_ground_a_held_uav_turns_home_by_itself_against_the_wind_and_round_a_zone():
    events = [{"at": 35, "order": "hold"}, {"at": 36, "uav": "ground"}]
    keys = {"simulation": {"wind": [8, 0, 0], "events": events}, "duration": 220}
    day = Day(small(fence={"keep_out": [[[30, -25], [40, -25], [40, 20], [30, 20]]]}, **keys))
    day.flight.fly(45)
    day.flight.kill("agent")
    row = day.fly()
    assert (row["violations"], row["airborne_at_end"]) == ([], 0)
    assert 0.2 <= row["lowest_charge"] < 0.35
    assert day.off_their_pads() < 3


def test_without_a_base_a_weak_pack_lands_where_it_took_off_and_stays_down():
    day = Day(small(base=None, uavs=1, duration=150))
    day.batteries.capacity = 0.8
    row = day.fly()
    assert (row["violations"], row["airborne_at_end"]) == ([], 0)
    assert 0.2 <= row["lowest_charge"] < 0.4
    assert day.told("turns home by itself")
    assert day.off_their_pads() < 3


def test_a_lost_uav_is_replaced_and_the_one_too_many_goes_home_when_it_is_back():
    events = [{"at": 30, "uav": "uav1"}, {"at": 70, "uav": "uav1", "up": True}]
    day = Day(small(vehicles={"endurance": None}, simulation={"events": events}, duration=135))
    day.flight.fly(69)
    assert day.referee.joined
    row = day.fly()
    assert (row["violations"], row["joined_at_end"], row["airborne_at_end"]) == ([], True, 1)
    assert {gap["cause"] for gap in day.day.record()["gaps"]} == {"a UAV was lost"}


def test_too_few_packs_are_foreseen_at_the_start_with_the_time_of_the_gap():
    day = Day(small(uavs=2, base={"packs": 2}, duration=230))
    row = day.fly()
    [warned], gap = day.told("no charged pack"), day.day.record()["gaps"][0]
    words = next(text for time, _, text in day.events if time == warned and "gap" in text)
    assert warned < 30
    assert gap["start"] == pytest.approx(float(words.split(" at ")[1].split()[0]), abs=30)
    assert (row["violations"], gap["cause"]) == ([], "no aircraft was ready")


def test_a_late_swap_and_restarts_send_nobody_up_on_an_old_pack():
    day = Day(small(uavs=2, duration=270))
    day.batteries.lateness = 70
    for node in ("placement", "agent", "planner", "placement"):
        day.flight.fly(35)
        day.flight.kill(node)
    row = day.fly()
    assert (row["violations"], row["joined_at_end"]) == ([], True)
    assert [sortie.pack for sortie in day.batteries.sorties] == [1, 2, 3]
    assert day.told("must return before its relief")


def test_real_vehicles_wait_for_the_operator_who_can_also_keep_one_down():
    day = Day(small())
    flight = day.start_real_mission()
    flight.fly(12)
    assert day.told("uav1 is needed in the air")
    assert not day.batteries.airborne.any()
    assert (day.status["uavs"][0]["battery"], day.status["uavs"][0]["behaviour"]) == (1, "parked")
    flight.command(Command.TAKEOFF)
    flight.command(Command.LAND, "uav2")
    flight.fly(75)
    assert day.batteries.airborne.tolist() == [True, False, False]
    assert day.told("algconn takeoff --uav uav3")
    flight.command(Command.TAKEOFF, "uav3")
    flight.fly(35)
    assert day.told("uav3 has taken over from uav1", ["info"])


def test_no_real_vehicle_leaves_after_a_restart_or_long_after_the_order_until_it_is_told():
    two_stations = [small().clusters[0], {"name": "far", "position": [280, 0]}]
    day = Day(small(uavs=2, duration=600, vehicles={"endurance": 1000}, clusters=two_stations))
    flight, day.batteries.charges[1] = day.start_real_mission(), 0.2
    flight.fly(8)
    flight.command(Command.TAKEOFF)
    flight.fly(20)
    day.batteries.charges[1] = 1.0  # and the crew still has its hands on it
    flight.fly(8)
    assert day.batteries.airborne.tolist() == [True, False]
    flight.command(Command.LAND)
    flight.fly(45)
    day.batteries.charges[:] = 1.0
    flight.command(Command.TAKEOFF)
    flight.fly(25)
    assert day.batteries.airborne.all()

    day = Day(small(base={"auto_launch": True}))
    day.start_real_mission().fly(12)
    assert day.told("then say: algconn takeoff")
    assert not day.batteries.airborne.any()


@pytest.mark.parametrize("report", [math.nan, 0.99], ids=["none", "stuck"])
def test_without_true_reports_the_model_counts_down_and_no_old_pack_is_sent_up(report):
    day = Day(small(uavs=2, base={"auto_launch": True}, duration=300))
    world, day.batteries.lateness = day.flight.world, 200
    world._charges = {row: lambda _, to=to: to(report) for row, to in world._charges.items()}
    day.flight.fly(215)
    assert day.told("vehicles.endurance is counted down")
    assert [(each.pack, each.charge > 0.2) for each in day.batteries.sorties] == [(1, 1), (2, 1)]
    assert not day.batteries.airborne.any()


@pytest.mark.parametrize("auto_launch", [False, True])
def test_a_half_used_pack_that_stops_reporting_is_not_taken_for_a_full_one(auto_launch):
    day = Day(small(uavs=1, base={"auto_launch": auto_launch}, duration=300))
    flight, day.batteries.charges[0] = day.start_real_mission(), 0.5
    flight.fly(5)
    flight.world._charges = dict.fromkeys(flight.world._charges, lambda _: None)
    flight.fly(40)
    flight.command(Command.TAKEOFF)
    flight.fly(6)
    assert day.status["uavs"][0]["battery"] == pytest.approx(day.batteries.charges[0], abs=0.03)


def test_a_pack_that_was_taken_as_changed_is_the_old_one_when_it_reports_again():
    gauge = Gauge(1000)
    gauge.hear(0.25, 0)
    gauge.replace(1.0)
    gauge.hear(0.25, 200)
    assert gauge.charge == 0.25


def test_the_launch_argument_sends_nobody_up_whose_pack_comes_minutes_later():
    day = Day(small(uavs=1, duration=600))
    flight, day.batteries.charges[0] = day.flight, 0.15
    flight.ground.makers["mission"] = lambda port: MissionLogic(
        port, Mission(flight.scenario, land=True), lambda *_: None, 0, takeoff=True
    )
    flight.ground.start("mission")
    flight.fly(130)
    day.batteries.charges[0] = 1.0
    flight.fly(6)
    assert day.told("uav1 is needed in the air")
    assert not day.batteries.airborne.any()


def test_take_offs_that_keep_failing_do_not_prolong_the_leave():
    bus, orders = Bus(small()), []
    port, dispatcher = ModelPort(bus, "mission"), ModelPort(bus, "placement")
    mission, ask = Mission(bus.scenario, land=True), dispatcher.publisher(topics._ROTA)
    launches = Launches(port, mission, lambda *x: orders.append((port.now(), x[0])), False, True)
    mission._adopt(dict.fromkeys(range(3), Told.LAND), 0)
    launches._on_ready(None)
    for attempt in range(12):
        ask(Rota(attempt % 2, first=True, leaving=(1 - attempt % 2,)))
        bus.deliver()
        bus.advance(30)
    take_offs = [time for time, command in orders if command is Command.TAKEOFF]
    assert len(take_offs) > 2
    assert max(take_offs) <= 120


def test_a_run_ends_on_time_although_a_parked_uav_reads_high():
    day = Day(small(uavs=1, duration=15))
    flight, mission = day.flight, Mission(day.flight.scenario, land=True)
    flight.ground.makers["mission"] = lambda port: MissionLogic(port, mission, lambda *_: None, 0)
    flight.ground.start("mission")
    flight.world.pose_errors.jumps[0, 2] = 3.0
    flight.fly(25)
    assert (mission.over(flight.time), mission.not_landed()) == (True, "")


def test_with_land_at_home_an_order_to_land_does_not_end_a_return_in_the_field():
    vehicles = AUTOPILOTS["vehicles"] | {"land_at": "home", "endurance": 200}
    one = AUTOPILOTS | {"uavs": AUTOPILOTS["uavs"][:1], "vehicles": vehicles}
    day = Day(small(**one, duration=600, base=None))
    while not day.told("turns home by itself") and day.flight.time < 200:
        day.flight.fly(1)
    day.flight.fly(4)
    assert day.off_their_pads() > 50
    day.flight.command(Command.LAND)
    day.flight.fly(65)
    assert (day.off_their_pads() < 3, day.batteries.airborne.any()) == (True, False)


def test_a_uav_that_is_carried_or_reads_high_stays_down_and_returns_to_where_it_took_off():
    day = Day(small(uavs=1, duration=300))
    flight = day.start_real_mission()
    flight.world.pose_errors.jumps[0, 2] = 3.0
    for _ in range(60):
        flight.fleet.positions[0, 0] -= 0.3
        flight.step()
    assert not day.batteries.sorties
    stood = flight.fleet.positions[0].copy()
    flight.command(Command.TAKEOFF)
    flight.fly(20)
    flight.command(Command.LAND)
    flight.fly(45)
    assert math.dist(flight.fleet.positions[0], stood) < 4
    assert day.status["uavs"][0]["behaviour"] == "parked"


def test_a_uav_whose_position_stays_in_doubt_lands_where_it_is():
    day = Day(small(uavs=1, vehicles={"endurance": None, "rejoin_after": None}, duration=300))
    day.flight.fly(25)
    day.flight.set_jump("uav1", np.array([30.0, 0, 0]))
    day.flight.command(Command.LAND)
    day.flight.fly(85)
    assert day.told("too much in doubt to fly home")
    assert not day.batteries.airborne.any()


def test_an_autopilot_that_is_held_on_its_way_home_goes_on_when_its_battery_says_so():
    day = Day(small(**AUTOPILOTS | {"uavs": AUTOPILOTS["uavs"][:1], "duration": 600}))
    day.flight.fly(45)
    day.flight.command(Command.LAND)
    day.flight.fly(7)
    day.flight.command(Command.HOLD)
    day.flight.fly(165)
    assert day.told("turns home by itself")
    assert (day.judge.violations, day.batteries.airborne.any()) == ({}, False)


def test_a_chain_gets_no_relay_more_than_its_margin_needs():
    teams = [small().clusters[0], {"name": "far", "position": [690, 0]}]
    day = Day(small(uavs=8, clusters=teams))
    day.flight.fly(5)
    dispatcher = day.day._dispatcher
    assert dispatcher.needed == math.ceil(690 / dispatcher._placer._land.safe_reach) - 1


def test_at_a_base_the_bridges_own_take_off_names_the_command_that_works():
    flight, answers = Day(small(**AUTOPILOTS)).flight, []
    flight.fly(1)
    flight.ground.nodes["bridge"].take_off(lambda *answer: answers.append(answer))
    [(success, words)] = answers
    assert (success, "algconn takeoff" in words) == (False, True)


def test_at_a_base_the_bridges_own_landing_keeps_every_aircraft_down_and_is_no_trouble():
    day = Day(small(**AUTOPILOTS | {"duration": 600}))
    day.flight.fly(60)
    day.flight.ground.nodes["bridge"].land(lambda *_: None)
    day.flight.fly(100)
    assert (len(day.batteries.sorties), day.batteries.airborne.any()) == (1, False)
    assert not [time for time in day.told("") if time > 60]


def test_a_landing_on_the_uavs_own_computer_warns_that_the_ground_may_launch_again():
    day = Day(small(**AUTOPILOTS | {"routing": {"transport": "broadcast"}}))
    day.flight.fly(30)
    day.flight.computer_of("a").nodes["bridge"].land(lambda *_: None)
    day.flight.fly(5)
    assert day.told("To prevent that, say: algconn land")


def test_it_is_no_split_when_the_only_autopilot_leaves_before_its_relief_is_up():
    day = Day(small(**AUTOPILOTS))
    day.flight.fly(45)
    day.flight.command(Command.LAND, "a")
    day.flight.fly(8)
    assert day.told("no UAV is serving") and not day.told("no link has mended it")


def test_an_autopilot_takes_off_from_the_base_while_the_only_relay_is_on_its_way_home():
    day = Day(small(**AUTOPILOTS | {"duration": 600}))
    day.flight.fly(45)
    day.flight.command(Command.LAND)
    day.flight.fly(6)
    day.flight.command(Command.TAKEOFF, "b")
    day.flight.fly(14)
    assert day.batteries.airborne.all()
    assert not day.told("the landing is not over")


def test_a_landing_without_room_says_so_and_comes_down_once_the_silent_uav_is_cleared():
    keys = {"fence": {"east": [-9, 9], "north": [-9, 9]}, "formation": {"radius": 6}}
    keys["simulation"] = {"wind": [5, 0, 0]}  # which may have carried the silent one anywhere
    day = Day(scenario(uavs=2, duration=600, control={"rate": 5}, **keys))
    flight = day.flight
    flight.fly(10)
    while math.dist(flight.fleet.positions[1], (0, 0, 8)) > 0.5:
        flight.take_over("uav2", np.clip((0, 0, 8) - flight.fleet.positions[1], -2, 2))
        flight.step()
    flight.take_over("uav2", np.zeros(3))
    flight.set_uav("uav2", False)
    flight.fly(30)
    flight.command(Command.LAND, "uav1")
    flight.fly(80)  # it first sinks to just over the other
    assert flight.fleet.positions[0, 2] > 5
    assert day.told("uav1 is not coming down") and day.told("algconn trust --uav uav2")
    assert day.told("no UAV is serving") and not day.told("no link has mended it")
    flight.fleet.positions[1] = 60, 0, 8
    flight.command(Command.TRUST, "uav2")
    flight.fly(30)
    assert flight.fleet.positions[0, 2] < 0.5


def test_a_blocked_landing_names_the_nearest_silent_uav_and_one_on_a_slope_is_not_blocked():
    bus, told = Bus(scenario(uavs=4)), []
    port, tracks = ModelPort(bus, "agent"), Tracks(bus.scenario)
    port.log_event = lambda kind, words: told.append(words)
    landings, lands = BlockedLandings(port, tracks), Conditions(told=Told.LAND)
    tracks.hear(0, [200, 0, 10], 0)
    tracks.hear(1, [0, 0, 10], 0)
    for now in np.arange(0, 35, 1 / bus.scenario.control.rate):
        tracks.hear(2, [0, 0, 20], now)
        tracks.hear(3, [50, 0, 3], now)
        landings.step({2: lands, 3: lands}, np.array([[0, 0, 0], [0, 0, -0.4]]), now)
    [words] = told
    assert words.startswith("uav3 is not coming down") and words.endswith("trust --uav uav2")


def test_a_team_out_of_reach_fails_the_day_but_does_not_hide_the_others():
    teams = [*small().clusters, {"name": "gone", "position": [900, 0]}]
    day = Day(small(duration=70, fence={"east": [-100, 300]}, clusters=teams))
    day.fly()
    record = day.day.record()
    assert (record["enough"], [gap["team"] for gap in record["gaps"]]) == (False, ["gone"])
    assert [team["connected"] for team in record["teams"]] == [1, 0]


def test_the_judge_names_a_battery_under_its_reserve_or_empty():
    day = Day(small())
    day.flight.fly(20)
    day.batteries.charges[0] = 0.0
    day.flight.fly(0.4)
    assert {"reserve", "empty"} <= day.judge.violations.keys()


def test_the_fleet_is_near_its_bound_and_the_sheet_is_the_log_of_its_day(tmp_path, capsys):
    flown = small(name="<b>=day", uavs=2, duration=170, base={"charge_time": 30})
    (path := tmp_path / "day.yaml").write_text(scenario_text(flown), "utf-8")
    sheet = tmp_path / "sheet.csv"
    assert main(["rehearse", str(path), "--fleet", "--sheet", str(sheet), "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    fleet, [day] = record["fleet"], record["days"]
    assert fleet["least_aircraft"] <= fleet["aircraft"] == 2
    assert fleet["least_packs"] <= fleet["packs"] <= 3
    rows = list(csv.DictReader(sheet.read_text("utf-8").splitlines()))
    assert [(row["uav"], row["relieves"]) for row in rows[:2]] == [("uav1", ""), ("uav2", "uav1")]
    assert float(rows[0]["takeoff"]) < float(rows[1]["takeoff"]) < float(rows[0]["landing"])
    assert day["worst_loss"]["seconds"] > 10

    from algconn_ros.report._day_sheet import write_sheet

    write_sheet(tmp_path / "sheet.html", flown.name, day)
    page = (tmp_path / "sheet.html").read_text("utf-8")
    assert ("<b>" in page, page.count("<td>uav1</td>") >= 2) == (False, True)
    assert main(["rehearse", "default", "--fleet"]) == 2


@pytest.mark.parametrize("count", range(2, 7))
def test_staggered_reliefs_need_at_most_one_aircraft_over_the_bound(count):
    random, sortie, swap = np.random.default_rng(count), 1344.0, 120.0
    for _ in range(20):
        ways = random.uniform(30, 250, count)
        stations = [Station(sortie - g, g, g + 10, g, sortie - 2 * g) for g in ways]
        bound = ((sortie + swap) / (sortie - 2 * ways)).sum()

        def gap(aircraft, stations=stations):
            packs = Packs(Base(position=(0, 0)), aircraft)
            return first_gap(stations, [0.0] * (aircraft - count), packs, swap, 20 * 3600)

        assert gap(math.ceil(bound) + 1) == math.inf
        assert gap(math.ceil(0.95 * bound) - 1) < math.inf


def test_power_dips_in_forward_flight_and_a_trip_pays_for_wind_hills_and_zones():
    assert power(0.0) == pytest.approx(1)
    assert power(10.0) < 0.8 < 1.4 < power(25.0)
    search = load_scenario("search")
    base, ridge = np.array(search.base.position), np.array([-1500.0, -1000])
    flat = Trips(search.model_copy(update={"fence": small().fence}), None)
    hilly = Trips(search, ground_of(search))
    assert hilly.out(base, ridge).energy > 1.1 * flat.out(base, ridge).energy
    behind = np.array([-200.0, 300])
    assert Trips(search, None).home(behind, base).seconds > flat.home(behind, base).seconds
    gale = search.model_copy(
        update={"vehicles": search.vehicles.model_copy(update={"max_wind": 15})}
    )
    assert Trips(gale, None).home(ridge, base).energy > 1.3 * flat.home(ridge, base).energy


def test_a_reported_charge_outranks_the_model_which_carries_on_at_the_measured_rate():
    gauge = Gauge(1000)
    assert "does not report" in gauge.doubt(0)
    for second in range(300):
        gauge.fly(1)
        gauge.hear(math.floor(90 - second / 5) / 100, second)
    assert (gauge.charge, gauge.doubt(300)) == (pytest.approx(0.3, abs=0.01), "")
    gauge.hear(math.nan, 300)
    gauge.fly(50)
    assert gauge.charge == pytest.approx(0.2, abs=0.015)
    with pytest.raises(InputError, match="from 0 to 1"):
        gauge.hear(55, 301)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"base": {"packs": 2}}, "also counts the packs in the 3 aircraft"),
        ({"formation": {"mode": "sweep"}}, "needs 'formation.mode: relay'"),
        ({"vehicles": {"profile": "mavros"}}, "nothing here can launch"),
        ({"fence": {"north": [-22, 300]}}, "base.position must lie 10 m inside the fence"),
    ],
)
def test_a_base_that_cannot_work_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        small(**keys)


def test_a_team_without_a_walk_is_left_to_its_own_publisher_until_it_is_sent():
    team = {"name": "own", "position": [5, 5], "pose_topic": "own/odom"}
    origin = {"latitude": 47, "longitude": 8}
    bus = Bus(small(origin=origin, clusters=[{"name": "camp", "position": [0, 0]}, team]))
    world, poses = World(ModelPort(bus, "simulator"), parking(bus.scenario)), []
    [topic], user = topics.team_poses(bus.scenario).values(), ModelPort(bus, "user")
    user.subscribe(topic, poses.append)
    user.publisher(topic)(Pose([40, 0, 0]))
    world.report()
    bus.advance(1)
    assert (len(poses), world.walkers.positions[1].tolist()) == (1, [40, 0])
    assert "0 m east and 111 m north" in bus.call(topics._SEND, team="own", place="47.001, 8")
    assert "-20 m east and 30 m north" in bus.call(topics._SEND, team="own", place="-20,30")
    bus.advance(2)
    world.report()
    bus.deliver()
    assert len(poses) > 1
    for name, place, words in (("camp", "1,1", "no pose_topic"), ("own", "there", "the place")):
        with pytest.raises(InputError, match=words):
            bus.call(topics._SEND, team=name, place=place)


def test_a_team_that_reports_late_is_served_from_its_first_report_on():
    late = {"name": "late", "position": [20, 0], "pose_topic": "late/odom"}
    day = Day(small(vehicles={"endurance": None}, clusters=[small().clusters[0], late]))
    flight = day.flight
    publishers, flight.world._teams = flight.world._teams, {}
    flight.fly(25)
    flight.world._teams = publishers
    flight.walkers.positions[1] = flight.fleet.positions[0, :2] + [0, 60]
    flight.fly(15)
    assert (day.status["teams_joined"], day.referee.joined) == (True, True)
