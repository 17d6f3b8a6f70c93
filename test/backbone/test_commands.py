"""An operator's commands, judged by where the vehicles really are."""

import json

import numpy as np
import pytest
from scenarios import scenario

from algconn_ros.backbone import topics
from algconn_ros.backbone.commanding.mission import Mission
from algconn_ros.backbone.commanding.outcome import outcomes
from algconn_ros.backbone.messages import Command
from algconn_ros.backbone.monitoring.event_log import EventLog
from algconn_ros.errors import InputError
from algconn_ros.rehearsal._bus import ModelPort
from benchmarks.flight.model import ModelFlight


class Operated(ModelFlight):
    def __init__(self, **sections):
        low = {"centre": [0, 0, 12], "radius": 12}
        super().__init__(scenario(3, formation=low, **sections), monitored=True)
        self.statuses = []
        ModelPort(self.bus, "operator").subscribe(topics.STATUS, self.statuses.append)
        self.fly(8)

    def order(self, command, uav="", seconds=16):
        """Return the verdict on each UAV once there is one, or when the time is up."""
        before = self.statuses[-1]
        self.command(command, uav)
        for _ in range(seconds):
            self.fly(1)
            found = outcomes(command, uav, before, self.statuses[-1])
            if None not in (each.done for each in found.values()):
                break
        return {name: each.done for name, each in found.items()}

    @property
    def heights(self):
        return self.fleet.positions[:, 2].copy()


ALL_DONE = dict.fromkeys(["uav1", "uav2", "uav3"], True)


def test_a_hold_stops_a_landing_or_a_climb_and_only_a_take_off_undoes_a_landing():
    flight = Operated()
    assert True not in flight.order(Command.LAND, seconds=2).values()
    assert flight.order(Command.HOLD) == ALL_DONE
    held = flight.heights
    flight.fly(5)
    assert held.min() > 3
    np.testing.assert_allclose(flight.heights, held, atol=0.7)
    flight.order(Command.RESUME)
    flight.fly(12)
    assert flight.heights.max() < 0.05
    assert flight.order(Command.RESUME) == ALL_DONE
    assert flight.heights.max() < 0.05
    assert flight.order(Command.TAKEOFF) == ALL_DONE
    assert flight.order(Command.HOLD) == ALL_DONE
    flight.fly(5)
    assert 2 < flight.heights.min() <= flight.heights.max() < 11


def test_one_uav_lands_and_rejoins_while_the_others_stay_connected():
    flight = Operated()
    assert flight.order(Command.LAND, "uav2") == {"uav2": True}
    assert flight.heights.round().tolist() == [12, 0, 12]
    assert (flight.plan.members, flight.statuses[-1]["connected"]) == ((0, 2), True)
    flight.order(Command.HOLD)
    flight.order(Command.RESUME)
    assert flight.heights[1] < 0.3
    assert flight.order(Command.TAKEOFF, "uav2") == {"uav2": True}
    flight.fly(12)
    assert flight.plan.members == (0, 1, 2)
    assert flight.heights.min() > 11


def test_a_vehicle_that_is_silent_or_disobeys_is_not_said_to_have_landed():
    flight = Operated()
    flight.set_uav("uav1", False)
    flight.take_over("uav2", np.zeros(3))
    assert flight.order(Command.LAND) == {"uav1": False, "uav2": None, "uav3": True}
    status = json.loads(json.dumps(flight.statuses[-1], allow_nan=False))
    states = [uav["state"] for uav in status["uavs"]]
    assert states == ["not heard", "not descending", "on the ground"]
    assert "uav1 is silent" in status["trouble"][0]["text"] + status["trouble"][-1]["text"]


def test_the_script_breaks_nothing_during_a_landing():
    flight = Operated(simulation={"events": [{"at": 10, "uav": "uav1"}]})
    assert flight.order(Command.LAND) == ALL_DONE


def test_when_time_is_up_no_hold_keeps_a_uav_in_the_air():
    mission = Mission(scenario(2, duration=10), land=True)
    mission.start(0)
    mission.command(Command.HOLD, 1, 5)
    assert mission.flight_mode(5).holding == (1,)
    assert not mission.over(11)
    assert mission.flight_mode(11).holding == ()
    with pytest.raises(InputError, match="time is up"):
        mission.command(Command.TAKEOFF, None, 11)


def test_the_summary_says_what_a_sweep_is_for_and_blames_no_duration_for_an_abort():
    teams = [{"name": "a", "position": [0, 0]}, {"name": "b", "position": [500, 0]}]
    flight = Operated(clusters=teams)
    summary = "\n".join(flight.mission.event_log.summary(8))
    assert "in turn" in summary
    assert "All teams joined" not in summary
    aborted, unplaced = EventLog(flight.scenario), flight.health()
    aborted.hear(type(unplaced)(**vars(unplaced) | {"consensus_error": 0.0}))
    assert "no formation yet" in "\n".join(aborted.summary(1))
    assert "duration" not in aborted.never_formed(time_ran_out=False)
