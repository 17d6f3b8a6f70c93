"""Orders, restarts and unheard vehicles: the real bridge, on model autopilots."""

import numpy as np
import pytest
from recordings import changed_scenario

from algconn_ros.autopilot._transitions import Event
from algconn_ros.autopilot.states import Phase
from algconn_ros.autopilot.vehicle import Vehicle
from algconn_ros.backbone.messages import Command
from algconn_ros.rehearsal._run import Run


class Bench:
    """Four copters, low over their spots. The last may be a `spare`."""

    def __init__(self, spare=False):
        uavs = [uav.model_dump() for uav in changed_scenario().uavs]
        uavs[3]["spare"] = spare
        flown = changed_scenario(
            uavs=uavs, duration=600, formation={"centre": [4, 4, 6.5]}, control={"rate": 5}
        )
        self.flight = Run(flown).flight
        self.copters = self.flight.vehicles.copters

    @property
    def fleet(self):
        return self.flight.ground.nodes["bridge"].fleet

    def state(self, row):
        return self.fleet.states(self.flight.ground.ports["bridge"].now())[row]

    def until(self, phase, row):
        for _ in range(120):
            self.flight.fly(0.6)
            if self.state(row).phase is phase:
                return self
        pytest.fail(self.state(row).reason)

    def order(self, command, uav="", seconds=1):
        self.flight.command(command, uav)
        self.flight.fly(seconds)

    def restart(self):
        self.flight.kill("bridge", 0.4)
        self.flight.fly(2)


def test_every_phase_is_reached_and_left_and_no_row_of_the_table_hides_another():
    assert len(Event) == len(Event.__members__)
    assert {event.then for event in Event} >= set(Phase) - {Phase.UNKNOWN}
    for phase in Phase:
        assert any(phase in each.during and each.then not in (None, phase) for each in Event)
    vehicle = Vehicle("uav1", 10, print)
    assert not vehicle._on(Event.ARMED, 0)
    assert vehicle.state(0).phase is Phase.UNKNOWN


def test_a_held_vehicle_stays_down_says_why_and_no_restart_repeats_a_take_off():
    bench = Bench()
    bench.flight.fly(1)
    bench.order(Command.HOLD, "uav2", seconds=5)  # while the parameters are read
    bench.order(Command.TAKEOFF, seconds=4)
    assert [copter.armed for copter in bench.copters] == [True, False, True, True]
    assert [bench.state(row).answer.obeyed for row in range(4)] == [True, False, True, True]
    assert "it is held" in bench.state(1).answer.words

    bench.order(Command.RESUME)
    bench.order(Command.TAKEOFF, "uav2", seconds=0.4)
    bench.restart()  # during its checks
    bench.flight.fly(3)
    assert not bench.copters[1].armed


def test_a_restart_does_not_renew_a_hold_that_a_low_battery_has_overruled():
    bench = Bench().until(Phase.SERVING, 0)
    bench.order(Command.HOLD)
    bench.fleet.vehicles[0].condition.must_return = lambda now: "battery at 10%"
    bench.until(Phase.LEAVING, 0).restart()
    assert [vehicle.held for vehicle in bench.fleet.vehicles] == [False, True, True, True]
    bench.order(Command.HOLD, "uav1")  # a new one knows of the battery, and stands
    assert bench.until(Phase.RETURNING, 0).state(0).reason.endswith("held")

    bench.flight.set_uav("uav3", False)
    bench.flight.fly(6)
    assert bench.state(2).keep_clear
    bench.order(Command.TRUST, "uav3")
    bench.restart()
    assert not bench.state(2).keep_clear
    assert not bench.fleet.tracks.traffic(2).known[2]


def test_an_unheard_vehicle_is_not_parked_and_lands_once_it_is_heard():
    bench = Bench(spare=True)
    bench.flight.set_uav("uav4", False)
    bench.until(Phase.SERVING, 0).flight.set_uav("uav2", False)
    saved = bench.flight.ground.ports["bridge"]
    saved.save("fleet", {"json": np.zeros(0, np.uint8)})
    bench.restart()  # with a damaged memory
    assert [bench.state(row).phase for row in (1, 3)] == [Phase.UNKNOWN] * 2
    bench.order(Command.LAND, seconds=2)
    assert [bench.state(row).answer.obeyed for row in range(4)] == [True, False, True, True]
    bench.flight.set_uav("uav2", True)
    bench.until(Phase.LANDING, 1)
