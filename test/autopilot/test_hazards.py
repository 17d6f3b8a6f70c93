"""Positions, links, batteries and failsafes that go wrong, on what the autopilots really sent."""

import math
import re

import numpy as np
import pytest
from recordings import Replay, changing, is_command, is_velocity

from algconn_ros.autopilot import memory
from algconn_ros.autopilot.fleet import MavlinkFleet
from algconn_ros.autopilot.orders import Orders
from algconn_ros.autopilot.protocol import mavlink
from algconn_ros.autopilot.states import Phase
from algconn_ros.backbone.messages import Command, FlightMode, Mode, Order
from algconn_ros.backbone.state.tracks import ServiceState, Tracks
from algconn_ros.errors import InputError

EAST = np.array([1.0, 0.0, 0.0])
FIELD = {"latitude": -35.363261, "longitude": 149.165230}


def arms(message):
    return is_command(message, mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)


def text(words):
    return lambda message: message.get_type() == "STATUSTEXT" and words in message.text


def setting(**values):
    """Return an edit by which every vehicle tells these values of its parameters."""

    def edit(now, row, message):
        if message.get_type() == "PARAM_VALUE" and message.param_id in values:
            return changing("PARAM_VALUE", param_value=values[message.param_id])(now, row, message)
        return message

    return edit


class Flight(Replay):
    """A replay that has taken off, and whose agents always ask for 1 m/s east."""

    def __init__(self, name, **keys):
        super().__init__(name, **keys)
        assert self.take_off(before=self.first(arms))[0]
        self.orders = Orders(self.fleet, lambda kind, words: self.events.append(words))

    def fly(self, until):
        def each_step():
            self.orders.step(self.now)
            for row in self.fleet.rows:
                self.fleet.command(row, EAST, self.now)

        return self.run(until, each_step)

    def until_told(self, words):
        """Fly until the event log has a new line that matches, and return the time."""
        first = len(self.events)
        return self.fly(lambda: any(re.search(words, each) for each in self.events[first:])).now

    def order(self, command, row):
        number = round(1000 * self.now)
        self.orders.hear(Order(number, command, row), self.now)
        self.fly(lambda: self.state(row).answer.order == number)
        return self.state(row).answer[1:]

    def steered(self, row, since):
        sent = (m for t, r, m in self.sent if r == row and t > since and is_velocity(m))
        return any(m.vx or m.vy or m.vz for m in sent)

    def reaches(self, row, point):
        """Say whether a point lies in what is kept clear for a vehicle."""
        zones = self.state(row).keep_clear
        return any(zone.approach(np.array([point]))[1][0] < 0.5 for zone in zones)


def test_a_gps_that_jumps_is_not_corrected_and_one_that_is_lost_is_given_room(tmp_path):
    flight = Flight("position")
    warned = flight.first(text("GPS Glitch"))
    assert flight.until_told("uav1.*GPS [Gg]litch") - warned < 0.5
    before = flight.fleet.tracks.positions[0].copy()
    flight.until_told("uav1: its position has jumped by 16 m")
    flight.fly(flight.first(text("Glitch cleared")) + 5)
    assert "uav1's autopilot says: GPS Glitch or Compass error" in flight.events
    assert flight.state(0).duty is ServiceState.OFF
    assert not flight.steered(0, warned + 0.5)
    assert flight.steered(1, flight.now - 1)
    assert flight.reaches(0, flight.fleet.tracks.positions[0])
    assert flight.state(0).keep_clear[0].approach(before[None])[1] < 2.5

    memory.remember(path := tmp_path / "fleet.json", flight.fleet, may_take_off=False)
    restarted = MavlinkFleet(flight.fleet.scenario, lambda kind, words: None)
    memory.recall(path, restarted, flight.now)
    assert restarted.tracks.jumps.doubted(flight.now).tolist() == [True, False, False, False]
    agent = Tracks(flight.fleet.scenario)  # one that will miss the jump back
    agent.jumps.add(0, 16 * EAST, flight.now)
    agent.hear_state(0, flight.state(0))
    assert agent.jumps.doubted(flight.now)[0]
    restarted.trust(0, flight.now)
    assert not restarted.tracks.jumps.doubted(flight.now).any()

    flight.until_told("uav1: in order now")  # it has jumped back
    assert flight.state(0).duty is ServiceState.SERVING
    agent.hear_state(0, flight.state(0))
    assert not agent.jumps.doubted(flight.now)[0]
    lost = flight.first(lambda m: m.get_type() == "GPS_RAW_INT" and m.fix_type < 3, flight.now)
    assert flight.until_told("uav3: its GPS has lost its fix") - lost < 0.1
    last = flight.fleet.tracks.positions[2].copy()
    flight.fly(lost + 25)
    assert flight.reaches(
        2, last + np.array([0, 110, -10])
    )  # where the simulator had it in the end
    assert not flight.reaches(2, last + np.array([0, 0, 8]))
    assert flight.order(Command.TRUST, 2) == (True, "no longer kept clear of")
    assert not flight.state(2).keep_clear


def test_delays_a_lost_rc_a_sagging_battery_and_a_dead_uplink():
    flight = Flight("link")
    flight.fly(lambda: flight.state(0).link_delay > 1.1).fly(flight.now + 5)
    assert flight.state(0).link_delay == pytest.approx(1.2, abs=0.1)
    assert flight.fleet.vehicles[0].telemetry.position_age == pytest.approx(0.6, abs=0.1)
    assert flight.steered(0, flight.now - 1)

    slow = flight.until_told("uav1: its link is too slow")
    flight.fly(slow + 10)
    assert not flight.steered(0, slow)
    assert "3.0 s there and back" in flight.state(0).reason

    flight.until_told("uav1: its RC link is lost")
    flight.until_told(r"uav2: its battery sags \(10.2 V")
    assert flight.state(1).voltage == pytest.approx(10.2, abs=0.05)
    flight.until_told("uav2 returns to where it took off")
    assert flight.state(1).reason == "returning: its battery failsafe takes no action"
    assert flight.state(0).duty is ServiceState.SERVING  # still without RC
    flight.fly(flight.now + 1)
    assert flight.steered(1, flight.now - 0.5)

    flight.until_told("uav3: our commands do not arrive")
    assert flight.state(2).duty is ServiceState.OFF
    everyone, words = flight.fleet.land(flight.now)
    assert not everyone
    assert "uav3 cannot be landed from here: our commands do not arrive" in words
    assert not flight.order(Command.HOLD, 2)[0]
    assert not [event for event in flight.events if "jumped" in event]


def test_the_way_of_a_return_is_kept_clear_and_a_breached_fence_is_called_that():
    flight = Flight("failsafes")
    flight.until_told("uav2: telemetry lost")
    assert not [each for each in flight.events if "do not arrive" in each or "no position" in each]
    last_heard = max(
        t for t, row, m in flight.entries if row == 1 and t < flight.now and m.get_srcSystem() == 2
    )
    assert flight.now - last_heard < 1.6
    flight.fly(flight.now + 0.1)
    here, home = flight.fleet.tracks.positions[1], flight.fleet.vehicles[1].home
    halfway = (here + home)[:2] / 2
    assert flight.reaches(1, (*here[:2], 25))
    assert flight.reaches(1, (*halfway, home[2] + 33))
    assert flight.reaches(1, (*home[:2], 15))
    assert not flight.reaches(1, (*halfway, 15))
    flight.until_told("a breach of its autopilot's own fence has switched uav3 to LAND")
    assert not flight.state(1).keep_clear


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"edit": setting(FS_GCS_ENABLE=1)},
            r"FS_GCS_ENABLE is 1\), but RTL_ALT is 1500, and must be at least 2500",
        ),
        (
            {"edit": setting(FS_OPTIONS=16, FS_THR_ENABLE=1)},
            "when it loses its RC .FS_THR_ENABLE is 1",
        ),
        ({"edit": setting(BATT_FS_LOW_ACT=2, RTL_ALT=4000)}, "from the height of uav.'s return"),
        (
            {"edit": setting(FS_GCS_ENABLE=1, RTL_CONE_SLOPE=3)},
            "RTL_CONE_SLOPE is 3, and must be 0",
        ),
        (
            {"edit": setting(BATT_FS_CRT_ACT=5, BATT_CRT_VOLT=10)},
            "BATT_FS_CRT_ACT is 5, so its way .* cannot be kept clear",
        ),
        (
            {"edit": setting(FENCE_ENABLE=1, FENCE_ALT_MAX=10)},
            "FENCE_ALT_MAX is 10, but the formation",
        ),
        (
            {"edit": changing("SYS_STATUS", [1], battery_remaining=-1)},
            "uav2: it does not know its battery's charge",
        ),
        ({"vehicles": {"low_voltage": 13}}, "its battery is at 12.6 V, under 13 V"),
        (
            {"edit": changing("GPS_GLOBAL_ORIGIN", [1], altitude=588_000)},
            "uav2: by GPS it stands 4.. m higher than uav",
        ),
        ({"origin": FIELD | {"altitude": 580}}, "stands [34].. m higher than origin.altitude says"),
    ],
)
def test_a_refusal_names_the_setting_and_nothing_is_armed_or_changed(keys, words):
    replay = Replay("link", **keys)
    went, said = replay.take_off(before=replay.first(arms))
    assert not went
    assert re.search(words, said), said
    assert not replay.times(lambda message: arms(message) or message.get_type() == "PARAM_SET")


def test_a_voltage_stands_in_for_an_unknown_charge_and_sends_a_vehicle_home():
    unknown = changing("SYS_STATUS", battery_remaining=-1)
    flight = Flight("link", edit=unknown, vehicles={"low_voltage": 11})
    flight.until_told("uav1 is up")
    flight.edit, began = changing("SYS_STATUS", [0], voltage_battery=10_800), flight.now
    assert flight.until_told("uav1 leaves the backbone: battery at 10.8 V") - began > 3


def test_a_hold_stops_a_climb_until_it_is_resumed():
    flight = Flight("link")
    flight.orders.hear_mode(FlightMode(Mode.FLY, holding=(0,)), flight.now)
    flight.until_told("uav2 is up")
    assert flight.state(0).reason == "climbing, held"
    flight.fly(flight.now + 2)
    assert flight.fleet.vehicles[0].sent[2] < 0.1
    flight.orders.hear_mode(FlightMode(), flight.now)
    flight.until_told("uav1 is up")


def test_one_vehicle_lands_while_the_others_serve_and_an_order_is_obeyed_once():
    flight = Flight("link")
    flight.until_told("uav4 is up")
    assert flight.order(Command.LAND, 3)[0]
    assert [state.phase is Phase.SERVING for state in flight.fleet.states(0)] == [True] * 3 + [
        False
    ]
    flight.orders.hear(Order(flight.fleet.last_order, Command.LAND), flight.now)
    assert flight.state(0).phase is Phase.SERVING


@pytest.mark.parametrize("hears_the_others", [True, False])
def test_a_bridge_on_one_uav_takes_off_only_when_it_knows_where_the_others_are(hears_the_others):
    replay = Replay("link", edit=lambda now, row, message: row == 1 and message, origin=FIELD)
    replay.fleet = fleet = MavlinkFleet(replay.fleet.scenario, lambda kind, words: None, [1])
    others = np.array([0, 2, 3]), np.array([(0, 0, 0), (8, 8, 0), (8, 0, 0)])
    step = fleet.step

    def step_and_hear(now):
        if hears_the_others:
            fleet.tracks.hear_all(*others, 0.0, now)
        step(now)

    fleet.step = step_and_hear
    went, words = replay.take_off(before=replay.first(arms))
    assert went is hears_the_others
    assert ("taking off: uav2" if went else "has not heard where uav1, uav3, uav4") in words
    assert {row for _, row, _ in replay.sent} == {1}
    assert math.dist(fleet.tracks.positions[1], (0, 8, 0)) < 1.5


def test_a_bridge_on_one_uav_needs_an_origin():
    with pytest.raises(InputError, match="need 'origin'"):
        MavlinkFleet(Replay("link").fleet.scenario, print, [0])


def test_px4_tells_its_integer_parameters_as_bytes_and_its_link_is_measured():
    replay = Replay("px4-link")
    replay.run(lambda: "too slow" in replay.state(0).reason)
    telemetry = replay.fleet.vehicles[0].telemetry
    values = telemetry.parameters.values
    assert (values["COM_OBL_RC_ACT"], values["COM_RCL_EXCEPT"]) == (5, 4)
    assert telemetry.position_age > 0.6

    stock = Replay("px4-link", edit=setting(COM_OBL_RC_ACT=0.0))
    takeoff = stock.fleet.take_off(0.0)  # before any is heard, as in that flight
    stock.run(lambda: takeoff.outcome)
    went, words = takeoff.outcome
    assert not went
    assert "when our commands stop (COM_OBL_RC_ACT is 0)" in words


def test_what_a_vehicle_flew_while_the_bridge_was_away_is_no_jump(tmp_path):
    flight = Flight("link")
    flight.until_told("uav1 is up")
    memory.remember(path := tmp_path / "fleet.json", flight.fleet, may_take_off=False)
    before = flight.fleet.tracks.positions.copy()
    flight.fly(flight.now + 5)
    flight.fleet = MavlinkFleet(flight.fleet.scenario, lambda kind, words: None)
    memory.recall(path, flight.fleet, flight.now)
    flight.run(flight.now + 11)  # until the origins have been told again
    assert np.linalg.norm(flight.fleet.tracks.positions - before, axis=1).max() > 5
    assert not flight.fleet.tracks.jumps.offsets.any()


def test_a_link_that_dies_just_after_another_message_is_not_a_lost_position():
    flight = Flight("link")
    flight.until_told("uav1 is up")
    start = flight.now
    flight.edit = lambda now, row, message: (
        now < start + 0.5 and message.get_type() != "LOCAL_POSITION_NED" and message
    )
    flight.until_told("uav1: telemetry lost")
    assert [zone.radius for zone in flight.state(0).keep_clear] == [0]


def test_a_vehicle_that_is_heard_but_sends_no_position_is_taken_to_drift():
    flight = Flight("link")
    start = flight.until_told("uav1 is up")
    flight.edit = lambda now, row, message: message.get_type() != "LOCAL_POSITION_NED" and message
    assert flight.until_told("uav1: it sends no position") - start < 2
    assert flight.state(0).keep_clear[0].radius == 80


def test_a_gps_that_drifts_is_named_and_given_room_also_after_a_restart(tmp_path):
    flight = Flight("drift")
    flight.until_told("its position drifts")
    assert [len(flight.state(row).keep_clear) for row in range(4)] == [1, 0, 0, 0]
    memory.remember(tmp_path / "memory", flight.fleet, may_take_off=False)
    restarted = MavlinkFleet(flight.fleet.scenario, lambda *_: None)
    memory.recall(tmp_path / "memory", restarted, 0.0)
    restarted.step(0.0)
    assert restarted.vehicles[0].condition._drift.offset.any()
    assert flight.order(Command.TRUST, 0)[0]
    assert not flight.state(0).keep_clear


def test_a_barometer_notices_a_height_that_drifts_with_its_velocity():
    replay = Replay("px4-link")
    telemetry, drift = replay.fleet.vehicles[0].telemetry, np.zeros(1)

    def edit(now, row, message):
        """The barometer of uav1 reads 10 % too much of each climb; its height drifts from 25 s."""
        if row == 0 and message.get_type() == "LOCAL_POSITION_NED":
            hectopascals = 950 * math.exp(1.1 * message.z / 8434)
            telemetry.hear(mavlink.MAVLink_scaled_pressure_message(0, hectopascals, 0, 0), now)
            drift[0] = 0.5 * max(now - 25, 0)
            changes = {"z": message.z - drift[0], "vz": message.vz - 0.5 * (now > 25)}
            return changing("LOCAL_POSITION_NED", **changes)(now, row, message)
        return message

    replay.edit = edit
    replay.run(lambda: any("position drifts" in event for event in replay.events))
    assert replay.events[-1].startswith("uav1: ")
    assert 1.5 < drift[0] < 5
