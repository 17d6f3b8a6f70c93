"""The model autopilot, against what ArduCopter 4.6.2 did when it was sent the same commands."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from recordings import recording, sent_by_us

from algconn_ros.autopilot import protocol
from algconn_ros.autopilot.arducopter import ARDUCOPTER
from algconn_ros.autopilot.protocol import mavlink
from algconn_ros.autopilot.telemetry import Telemetry
from algconn_ros.files.scenario import load_scenario
from algconn_ros.rehearsal._copter import GUIDED, PARAMETERS, ModelCopter
from algconn_ros.sim.vehicles import SimulatedFleet

STEP = 0.05


def of_vehicle(name, wanted, *, sent):
    return [(t, m) for t, row, m in recording(name) if row == wanted and sent_by_us(m) == sent]


# No fault strikes uav1 in the first flight, or uav4 in the second, which has more kinds of message.
REAL, LATER = of_vehicle("faults", 0, sent=False), of_vehicle("link", 3, sent=False)


class Bench:
    """One model copter on the built-in simulator's physics."""

    def __init__(self, system=4):
        self.copter, self.now, self.said = ModelCopter(system, (47.0, 8.0, 400.0)), 0.0, []
        self.fleet = SimulatedFleet(load_scenario("mavlink"))
        self.fleet.positions[:] = 0.0

    def run(self, until):
        while self.now < until:
            self.now += STEP
            self.fleet.step(np.tile(self.copter.velocity(), (4, 1)), STEP)
            here = self.fleet.positions[0]
            self.copter.sense(here, self.fleet.velocities[0], here[2], self.now)
            self.said += [(self.now, message) for message in self.copter.outbox]
            self.copter.outbox.clear()


def replayed(name, row):
    """Return what the model says. The recordings lack setpoints, so it is put at their height."""
    bench, real = Bench(row + 1), of_vehicle(name, row, sent=False)
    telemetry = Telemetry(10)  # they lack the requests for streams too
    telemetry.hear(next(m for _, m in real if m.get_type() == "HEARTBEAT"), 0)
    streams = [(0, request) for request in telemetry.requests(0)]
    for time, message in [*streams, *of_vehicle(name, row, sent=True)]:
        bench.run(time)
        if getattr(message, "command", 0) == mavlink.MAV_CMD_DO_SET_MODE:
            bench.fleet.positions[:, 2] = np.interp(time, *heights(real)) * bench.copter.armed
        bench.copter.hear(message, time)
    bench.run(real[-1][0])
    return bench.said


@pytest.fixture(scope="module")
def model():
    return replayed("faults", 0)


@pytest.fixture(scope="module")
def later():
    return replayed("link", 3)


def heights(said):
    return np.array([(t, -m.z) for t, m in said if m.get_type() == "LOCAL_POSITION_NED"]).T


def story(said):
    """Return each change of what the bridge makes of these messages, with its time."""
    telemetry, states = Telemetry(10), []
    for time, message in said:
        telemetry.hear(message, time)
        if telemetry.firmware:
            states.append(((telemetry.mode_name, telemetry.armed, telemetry.airborne), time))
    return [next(group) for _, group in itertools.groupby(states, lambda state: state[0])]


def test_it_arms_takes_off_lands_and_disarms_when_the_firmware_did(model):
    ours, real = story(model), story(REAL)
    assert [state for state, _ in ours] == [state for state, _ in real]
    assert ("GUIDED", True, True) in dict(real) and real[-1][0] == ("LAND", False, False)
    assert [time for _, time in ours] == pytest.approx([time for _, time in real], abs=1.5)


def test_it_lands_along_the_firmwares_heights(model):
    began, times = dict(story(REAL))["LAND", True, True], heights(REAL)[0]
    errors = np.interp(times, *heights(model)) - heights(REAL)[1]
    assert heights(REAL)[1][times > began].max() > 10
    assert np.abs(errors[times > began + 0.2]).max() < 0.7


def test_it_gives_the_same_answers_and_parameters(model):
    def of(said, kind, *fields):
        return {tuple(getattr(m, f) for f in fields) for _, m in said if m.get_type() == kind}

    answers = [of(said, "COMMAND_ACK", "command", "result") for said in (REAL, model)]
    assert len(answers[0]) >= 4 and answers[0] <= answers[1]
    bench = Bench()
    for name in ARDUCOPTER.parameters:
        bench.copter.hear(protocol.read_parameter(4, name), 0)
    bench.run(STEP)
    assert of(bench.said, "PARAM_VALUE", "param_id", "param_value") == set(PARAMETERS.items())
    told = of(of_vehicle("unread", 0, sent=False), "PARAM_VALUE", "param_id", "param_value")
    assert set(PARAMETERS.items()) <= told
    text = (Path(__file__).parents[2] / "config/autopilots/arducopter.parm").read_text("utf-8")
    shipped = dict(line.split() for line in text.splitlines() if line[:1].isalpha())
    assert all(float(shipped.get(name, value)) == value for name, value in PARAMETERS.items())


@pytest.mark.parametrize("kind", ["HEARTBEAT", "LOCAL_POSITION_NED", "SYS_STATUS", "GPS_RAW_INT"])
def test_it_streams_at_the_firmwares_rates(later, kind):
    ours, real = (
        sum(m.get_type() == kind for t, m in said if 30 < t < 60) for said in (later, LATER)
    )
    assert ours == pytest.approx(real, rel=0.1)


def test_a_setpoint_cancels_a_take_off_and_lasts_only_until_the_timeout():
    bench, east = Bench(), protocol.velocity(4, np.array([2.0, 0, 0]))
    commands = [
        protocol.command(4, mavlink.MAV_CMD_DO_SET_MODE, 1, GUIDED),
        protocol.command(4, mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1),
        protocol.command(4, mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, 3),
    ]
    for message in (*commands, east):
        bench.copter.hear(message, 0)
    bench.run(11)
    assert not (bench.fleet.positions.any() or bench.copter.armed)
    for message in commands:
        bench.copter.hear(message, 11)
    bench.run(25)
    bench.copter.hear(east, 25)
    bench.run(35)
    assert bench.fleet.positions[0] == pytest.approx([2, 0, 3], abs=0.25)
