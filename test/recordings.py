"""Replays the MAVLink of recorded flights to a `MavlinkFleet`, without a clock or a socket.

test/autopilot/data/README.md says what happened in each flight.
"""

import copy
import functools
import lzma
import struct
from pathlib import Path

from algconn_ros.autopilot.fleet import MavlinkFleet
from algconn_ros.autopilot.protocol import OWN_SYSTEM, mavlink
from algconn_ros.files.scenario import load_scenario
from algconn_ros.rehearsal._copter import PARAMETERS
from algconn_ros.scenario.changes import validate

DATA = Path(__file__).parent / "autopilot" / "data"
STEP = 0.025
UNRECORDED = {
    "GUID_TIMEOUT": PARAMETERS | {"FS_GCS_ENABLE": 0},
    "COM_OF_LOSS_T": {"COM_FLT_TIME_MAX": -1, "COM_WIND_MAX": -1, "COM_POS_LOW_EPH": -1}
    | {"COM_IMB_PROP_ACT": 0, "COM_ACT_FAIL_ACT": 0, "COM_WIND_MAX_ACT": 0, "COM_POS_LOW_ACT": 3},
}
"""What the vehicles had in parameters that some recordings lack, by one that all hold."""


@functools.cache
def recording(name):
    """Return (seconds, row, message) for both directions of a flight's links, in order."""
    data = lzma.decompress((DATA / f"{name}.tlog.xz").read_bytes())
    codec, entries, at = mavlink.MAVLink(None), [], 0
    while at < len(data):
        (microseconds,) = struct.unpack_from(">Q", data, at)
        end = at + 8 + 12 + data[at + 9] + 13 * data[at + 10]  # the last if it is signed
        message = codec.decode(bytearray(data[at + 8 : end]))
        system = message.target_system if sent_by_us(message) else message.get_srcSystem()
        entries.append((microseconds / 1e6, system - 1, message))
        at = end
    return entries


def parameter(name, value):
    return mavlink.MAVLink_param_value_message(name.encode(), value, 9, 0, 0)


@functools.cache
def _with_all_parameters(name):
    entries = recording(name)
    told = {m.param_id for _, _, m in entries if m.get_type() == "PARAM_VALUE"}
    whole = []
    for time, row, message in entries:
        lacking = UNRECORDED.get(getattr(message, "param_id", None), {})
        whole += [(time, row, parameter(*each)) for each in lacking.items() if each[0] not in told]
        whole.append((time, row, message))
    return whole


def sent_by_us(message):
    return message.get_srcSystem() == OWN_SYSTEM


def is_command(message, number, *parameters):
    return (
        message.get_type() == "COMMAND_LONG"
        and message.command == number
        and (message.param1, message.param2, message.param3)[: len(parameters)] == parameters
    )


def is_velocity(message):
    return message.get_type() == "SET_POSITION_TARGET_LOCAL_NED"


def changing(kind, rows=range(4), **fields):
    """Return an edit that replaces fields in these vehicles' messages of one kind."""

    def edit(now, row, message):
        if message.get_type() == kind and row in rows:
            message = copy.copy(message)
            vars(message).update(fields)
        return message

    return edit


def changed_scenario(**sections):
    """Return the scenario of the recorded flights, with keys of its sections replaced."""
    values = load_scenario("mavlink").model_dump()
    for name, section in sections.items():
        both = isinstance(section, dict) and values[name]
        values[name] = values[name] | section if both else section
    return validate(values)


class Replay:
    """A fleet that hears a recording. `edit(seconds, row, message)` may replace or drop one.

    The vehicles do what they did then, so a test must ask for a take-off when that one did.
    """

    def __init__(self, name, edit=lambda now, row, message: message, **sections):
        self.entries, self.edit = _with_all_parameters(name), edit
        self.events, self.sent, self.now, self._next = [], [], 0.0, 0
        self.fleet = MavlinkFleet(
            changed_scenario(**sections), lambda _, text: self.events.append(text)
        )

    def first(self, condition, after=0.0, row=None):
        """Return the time of the first recorded message that meets a condition."""
        return next(
            t for t, r, m in self.entries if t > after and row in (r, None) and condition(m)
        )

    def run(self, until, each_step=lambda: None):
        """Replay up to a time, or until a function returns true."""
        while not (until() if callable(until) else self.now >= until):
            assert self.now < self.entries[-1][0] + 5, "the recording has ended"
            self.now += STEP
            while self._next < len(self.entries) and self.entries[self._next][0] <= self.now:
                _, row, message = self.entries[self._next]
                self._next += 1
                if not sent_by_us(message) and (message := self.edit(self.now, row, message)):
                    self.fleet.hear(row, message, self.now)
            each_step()
            self.fleet.step(self.now)
            for row, vehicle in enumerate(self.fleet.vehicles):
                self.sent += [(self.now, row, message) for message in vehicle.outbox]
                vehicle.outbox.clear()
        return self

    def take_off(self, before):
        """Ask for the last take-off of the recording before then, and return its outcome."""
        checks = mavlink.MAV_CMD_RUN_PREARM_CHECKS
        asked = max(t for t, _, m in self.entries if t < before and is_command(m, checks))
        self.run(asked - 4 * STEP)
        takeoff = self.fleet.take_off(self.now)
        self.run(lambda: takeoff.outcome)
        return takeoff.outcome

    def times(self, condition, row=None):
        """Return when the fleet has sent messages that meet a condition."""
        return [t for t, r, message in self.sent if row in (r, None) and condition(message)]

    def state(self, row):
        return self.fleet.states(self.now)[row]
