from scenarios import scenario

from algconn_ros.backbone.monitoring.watchdog import (
    PERIOD,
    ClockState,
    ClockWatch,
    Heartbeats,
    _LastingHeartbeats,
)
from algconn_ros.rehearsal._bus import Bus, ModelPort


class Simulator:
    def __init__(self):
        self.watch, self.wall, self.reading = ClockWatch(), 0.0, 0.0

    def run(self, seconds, speed=1.0, sending=True):
        """Return the states that the watch went through."""
        states = []
        for _ in range(round(seconds / PERIOD)):
            self.wall += PERIOD
            if sending:
                self.reading += speed * PERIOD
                self.watch.hear()
            states.append(self.watch.look(self.reading, self.wall))
        return list(dict.fromkeys(states))


def test_a_pause_is_told_from_a_stall_and_neither_from_a_slow_start():
    simulator = Simulator()
    assert simulator.run(60, sending=False) == [ClockState.RUNNING]
    assert simulator.run(10, speed=0.01) == [ClockState.RUNNING]
    assert simulator.run(10, speed=0) == [ClockState.RUNNING, ClockState.PAUSED]
    assert simulator.run(10) == [ClockState.RUNNING]
    simulator.run(PERIOD, speed=0)
    assert simulator.run(10, sending=False) == [ClockState.RUNNING, ClockState.STALLED]
    assert simulator.watch.silent_for == 10
    assert simulator.run(1) == [ClockState.RUNNING]


def test_our_own_sleep_is_no_stall_and_a_pause_is_no_time():
    simulator = Simulator()
    simulator.run(2, speed=10)
    simulator.wall += 100
    assert simulator.run(PERIOD, sending=False) == [ClockState.RUNNING]
    simulator.run(50, speed=0)
    assert simulator.watch.running_time == 2 - PERIOD


def test_silence_and_return_are_each_told_once():
    beats = Heartbeats(5)
    beats.hear("a", 0)
    beats.hear("b", 3)
    assert [beats.changes(now) for now in (5, 6, 7)] == [([], []), (["a"], []), ([], [])]
    beats.hear("a", 9)
    assert beats.changes(9) == (["b"], ["a"])


def test_a_restart_forgets_neither_who_is_silent_nor_who_should_report():
    bus = Bus(scenario(3))
    beats = _LastingHeartbeats(ModelPort(bus, "monitor"))
    for name, time in [("planner", 0), ("placement", 9), ("mission", 9)]:
        beats.hear(name, time)
    assert beats.changes(10) == (["planner"], [])
    beats = _LastingHeartbeats(ModelPort(bus, "monitor"))
    assert beats.changes(0) == (["planner"], [])
    beats.hear("mission", 5)
    assert beats.changes(6) == (["placement"], [])
