"""Every short sequence of orders, restarts and lost links, through the real mission and air link.

Nothing flies here, so thousands of sequences take seconds. test_behaviour.py has the flights.
"""

import itertools
from contextlib import suppress
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest
from scenarios import scenario

from algconn_ros.airlink._commands import CommandSender
from algconn_ros.airlink._onboard_mode import OnboardMode
from algconn_ros.airlink.clearance import Clearance
from algconn_ros.airlink.packing import Reader
from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._conditions import Conditions
from algconn_ros.backbone.behaviour._orders import told
from algconn_ros.backbone.behaviour._table import Behaviour, decide
from algconn_ros.backbone.commanding.logic import MissionLogic
from algconn_ros.backbone.commanding.mission import Mission
from algconn_ros.errors import InputError
from algconn_ros.rehearsal._bus import Bus, ModelPort

PATIENCE = 60
SCENARIO = scenario(2, planning={"without_ground": PATIENCE})
HERE = np.array([0.0, 0.0, 20.0])
ORDERS = list(itertools.product(["hold", "resume", "land", "takeoff"], ["", "uav1"]))
MISHAPS = ["restart the ground", "restart the UAVs", "cut or mend the link", "lose it for long"]
EVENTS = [*ORDERS, ("land", "uav2"), *MISHAPS]


class Swarm:
    """The ground and two UAVs, each a domain of its own, and one link that reaches both UAVs."""

    def __init__(self):
        self.time, self.linked, self.random = 0.0, True, Random(0)
        self.buses, self.hearers = [Bus(SCENARIO) for _ in range(2)], {}
        self.modes, self.orders = [None, None], [[], []]
        self.start_uavs()
        self.start_ground()

    def air(self, own):
        def put(kind, origin, data, born, news):
            for take in self.hearers.values() if self.linked and own == 2 else ():
                take(SimpleNamespace(born=self.time - self.uavs_started), Reader(data))

        return SimpleNamespace(
            own=own,
            random=self.random,
            roster=SimpleNamespace(uavs=2),
            gossip=SimpleNamespace(put=put),
            on=lambda kind, read, take: self.hearers.update({own: take}),
        )

    def start_ground(self):
        """A new run: it has no memory of the last."""
        self.time += 2
        self.ground = Bus(SCENARIO, time=self.time)
        self.port = ModelPort(self.ground, "ground")
        mission = Mission(SCENARIO, land=True)
        self.mission = MissionLogic(self.port, mission, lambda *_: None, round(10 * self.time))
        self.sender = CommandSender(self.port, self.air(2))
        self.report = self.port.publisher(topics._BEHAVIOURS)
        self.port.publisher(topics.READY)(None)
        self.wait(1)

    def start_uavs(self):
        self.uavs, self.uavs_started = [], self.time
        for row, bus in enumerate(self.buses):
            for port in list(bus.ports):
                port.kill()
            port = ModelPort(bus, "air_link")
            self.uavs.append(OnboardMode(port, self.air(row), Clearance(port)))
            port.subscribe(topics.MODE, lambda mode, row=row: self.modes.__setitem__(row, mode))
            port.subscribe(topics.ORDERS, lambda x, row=row: x.lapsed or self.orders[row].append(x))

    def wait(self, seconds, steps=3):
        for _ in range(steps):
            self.time += seconds / steps
            self.ground.advance(self.time)
            self.sender.update(self.port.now())
            for row, (uav, bus) in enumerate(zip(self.uavs, self.buses, strict=True)):
                bus.time, now = self.time, self.time - self.uavs_started
                uav.update(HERE, now, cleared=True, blind=False)
                if uav.homing:
                    uav.homing.reference(HERE, now)
                bus.deliver()
                if self.linked:
                    self.report({row: uav.conditions})

    def lose_the_ground(self):
        """The UAVs are at home already, so their return takes a few steps."""
        linked, self.linked = self.linked, False
        self.wait(PATIENCE + 1, steps=1)
        self.wait(1, steps=4)
        self.linked = linked

    def behaviours(self):
        """Return what each agent makes of the mode on its own computer."""
        return [
            decide(Conditions(told(mode, row))).behaviour for row, mode in enumerate(self.modes)
        ]


class Expected:
    """What the operator has been promised for one UAV, worked out afresh from the manual."""

    def __init__(self):
        self.held = self.landing = self.gave_up = False

    def hear(self, command, alone):
        if command != "takeoff" or alone or self.landing:
            self.held = command == "hold"
        if command in ("land", "takeoff"):
            self.landing = command == "land"
        self.gave_up = False

    @property
    def behaviour(self):
        if self.held and not self.gave_up:
            return Behaviour.HOLD
        return Behaviour.LAND if self.landing or self.gave_up else Behaviour.SERVE


def check(sequence):
    swarm, expected, accepted = Swarm(), [Expected(), Expected()], 0
    for event in sequence:
        if event == "restart the ground":
            swarm.start_ground()
        elif event == "restart the UAVs":
            swarm.start_uavs()
        elif event == "cut or mend the link":
            swarm.linked = not swarm.linked
        elif event == "lose it for long":
            swarm.lose_the_ground()
            for each in expected:
                each.gave_up |= each.behaviour is not Behaviour.LAND
        else:
            try:
                swarm.mission.command(*event)
            except InputError:
                continue
            accepted += 1
            for name, each in zip(SCENARIO.names, expected, strict=True):
                if event[1] in ("", name):
                    each.hear(event[0], alone=bool(event[1]))
        before = swarm.behaviours()
        swarm.wait(1)
        if not swarm.linked:
            assert swarm.behaviours() == before or event == "lose it for long", sequence
        elif "cut or mend the link" not in sequence or "lose it for long" not in sequence:
            assert swarm.behaviours() == [each.behaviour for each in expected], sequence
    for heard in swarm.orders:
        assert len(heard) == len(set(heard)), sequence
        assert len(heard) == accepted or "cut or mend the link" in sequence, sequence
    swarm.lose_the_ground()
    assert swarm.behaviours() == [Behaviour.LAND] * 2, sequence


@pytest.mark.parametrize("first", EVENTS, ids=str)
def test_no_hold_ends_unasked_no_order_is_ignored_and_no_uav_outstays_the_ground(first):
    for rest in itertools.product(EVENTS, repeat=2):
        check((first, *rest))


def test_in_longer_sequences_no_uav_flies_on_that_was_told_to_hold_or_to_land():
    """Here the ground may restart, and give orders, without hearing the UAVs."""
    events = [*ORDERS, ("land", "uav2"), *MISHAPS[:3] * 2]
    for seed in range(400):
        swarm, expected = Swarm(), [Expected(), Expected()]
        sequence, unsent = Random(seed).choices(events, k=8), []
        for event in [*sequence, "mend"]:
            if event == "restart the ground":
                swarm.start_ground()
                unsent.clear()  # the operator was told that these had not arrived
            elif event == "restart the UAVs":
                swarm.start_uavs()
            elif isinstance(event, str):
                swarm.linked = event == "mend" or not swarm.linked
            else:
                with suppress(InputError):
                    swarm.mission.command(*event)
                    unsent.append(event)
            swarm.wait(1)
            while swarm.linked and unsent:
                command, uav = unsent.pop(0)
                for name, each in zip(SCENARIO.names, expected, strict=True):
                    if uav in ("", name):
                        each.hear(command, alone=bool(uav))
            for behaviour, each in zip(swarm.behaviours(), expected, strict=True):
                assert behaviour is not Behaviour.SERVE or each.behaviour is behaviour, sequence
