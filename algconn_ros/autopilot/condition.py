"""What ails one vehicle: whether it can be steered, whether it must come home, and what to say."""

import math

from algconn_ros._since import Since
from algconn_ros.autopilot._drift import Drift
from algconn_ros.autopilot.link_timing import UNANSWERED_SECONDS
from algconn_ros.autopilot.protocol import mavlink
from algconn_ros.autopilot.states import Phase, _longest_drift
from algconn_ros.autopilot.telemetry import Telemetry
from algconn_ros.backbone.state.delays import too_late
from algconn_ros.scenario.vehicles import Vehicles

TEXT_SECONDS = 3.0
"""A text this recent is taken for the cause of a failsafe."""
SHOWN_SECONDS = 10.0
"""An autopilot's text stays among its vehicle's warnings for this long."""
CAUSE_SECONDS = 1.0
"""The cause of a failsafe shows within this time: two of the autopilot's status messages."""
SAG_SECONDS = 3.0
"""A voltage must be low for this long to end a flight. A climb or a gust lowers it for less."""
NO_POSITION_SECONDS = 1.5
"""A vehicle that is heard but sends no position for this long has none. A stream that another
ground station has stopped is back sooner."""
NO_POSITION_HEARTBEATS = 6
"""So many heartbeats must have come meanwhile. Otherwise it is the link that has stalled."""


class Condition:
    """Judges a vehicle's telemetry. Call `step` before reading it.

    Attributes:
        jump: What is wrong with its position by its track. The fleet sets it.
        failsafe: Words for a failsafe in which the autopilot has taken the vehicle; else "".
        adrift: Why it cannot hold its position, if it is in the air and cannot.
    """

    def __init__(self, telemetry: Telemetry, settings: Vehicles) -> None:
        self.jump = self.failsafe = self.adrift = ""
        self._telemetry, self._settings = telemetry, settings
        self._late = self._had_rc = False
        self._must_turn = False  # its agent's word that the battery only just lasts the way home
        self._passive, self._sagging, self._heard, self._adrift = (Since() for _ in range(4))
        self._passive_texts: list[str] = []
        self._failsafe_texts: list[str] = []
        self._drift = Drift(settings.position_error)
        self._height = math.inf  # above its origin, when it last had a position

    @property
    def adrift_since(self) -> float:
        """When it lost its position; infinite while it has one."""
        return self._adrift.start

    def step(self, phase: Phase, in_steered_mode: bool, now: float) -> None:
        """Bring the judgement up to date."""
        telemetry = self._telemetry
        self._late = bool(too_late(telemetry.timing.round_trip, self._late, self._settings))
        self._sagging.update(telemetry.voltage < (self._settings.low_voltage or 0), now)
        heard_for = self._heard.update(telemetry.heard(now), now)
        self._had_rc |= telemetry.sound(mavlink.MAV_SYS_STATUS_SENSOR_RC_RECEIVER)
        self._judge_failsafe(phase, in_steered_mode, now)
        if not telemetry.airborne:
            self.adrift = ""
            self._drift.clear()
        elif telemetry.heard(now):
            unplaced = min(now - telemetry.position_at, heard_for) > NO_POSITION_SECONDS
            unplaced &= telemetry.heartbeats_since_position >= NO_POSITION_HEARTBEATS
            unplaced &= math.isfinite(telemetry.position_at)
            silent = "it sends no position" if unplaced else ""
            self.adrift = telemetry.navigation.lost(now) or silent
        if self._adrift.update(self.adrift, now) < 0 and math.isfinite(telemetry.position_at):
            self._height = telemetry.local[2]

    def hindrance(self, now: float) -> str:
        """Return why a vehicle that is heard cannot be steered; "" if it can."""
        timing = self._telemetry.timing
        if timing.unanswered:
            return f"our commands do not arrive (no answer for {UNANSWERED_SECONDS:g} s)"
        if self.failsafe:
            return self.failsafe
        if self._telemetry.airborne and (doubt := self.adrift or self.jump or self.unsure(now)):
            return doubt
        if self._late:
            return (
                f"its link is too slow to steer by ({timing.round_trip:.1f} s there and back; "
                f"vehicles.max_delay is {self._settings.max_delay:g} s)"
            )
        return ""

    def unsure(self, now: float) -> str:
        """Return why its autopilot doubts a position that it still holds; "" if it does not."""
        return self._telemetry.navigation.unsure(now)

    def must_return(self, now: float) -> str:
        """Return why it has to come home; "" if it can stay."""
        telemetry = self._telemetry
        if telemetry.battery < self._settings.low_battery:
            return f"battery at {telemetry.battery:.0%}"
        if self._must_turn:
            return "its battery has only enough left for the way home"
        if now - self._sagging.start >= SAG_SECONDS:
            return f"battery at {telemetry.voltage:.1f} V"
        if now - self._passive.start < CAUSE_SECONDS:
            return ""
        others = [text for text in self._passive_texts if not text.startswith("Radio Failsafe")]
        battery = telemetry.faulty(mavlink.MAV_SYS_STATUS_SENSOR_BATTERY)
        if battery or any(text.startswith("Battery") for text in others):
            return "its battery failsafe takes no action"
        if self._rc_lost():  # its pilot has chosen that it flies on
            return ""
        return f"its failsafe takes no action ({'; '.join(others) or 'it gave no reason'})"

    def breached_fence(self, now: float) -> bool:
        """Say whether it is outside the fence that is set in its autopilot."""
        said = self._telemetry.texts.since(now - TEXT_SECONDS)
        return self._telemetry.airborne and (
            self._telemetry.faulty(mavlink.MAV_SYS_STATUS_GEOFENCE)
            or any(text.endswith("breached") or text.startswith("Geofence") for text in said)
        )

    def troubles(self, now: float) -> list[str]:
        """Return what is wrong but does not stop us from steering. Details are in brackets."""
        telemetry, found = self._telemetry, []
        if not (telemetry.airborne and telemetry.heard(now)):
            return []
        if (self._had_rc or math.isfinite(self._passive.start)) and self._rc_lost():
            found.append("its RC link is lost, so no pilot can take it over")
        if self.breached_fence(now):
            found.append("it has breached its autopilot's own fence")
        low = max(self._settings.low_voltage or 0, telemetry.low_voltage)
        if telemetry.voltage < low:
            found.append(f"its battery sags ({telemetry.voltage:.1f} V, under {low:g} V)")
        unknown = math.isnan(telemetry.battery) and math.isfinite(telemetry.status_at)
        if self._settings.low_battery and unknown and not low:
            found.append("its battery's charge is unknown")
        if metres := math.hypot(*self._drift.offset):
            found.append(
                f"its position drifts ({metres:.0f} m more than its velocity and barometer "
                "explain). The others give it room: have its pilot take over, or land it"
            )
        if now - self.adrift_since > _longest_drift(self._height):
            found.append(
                "it has no position, and should have landed by now. It may drift out of the air "
                "that is kept clear for it: have its pilot land it"
            )
        return found

    def _rc_lost(self) -> bool:
        about_rc = [text for text in self._passive_texts if text.startswith("Radio Failsafe")]
        said = bool(about_rc) and not about_rc[-1].endswith("Cleared")
        receiver = mavlink.MAV_SYS_STATUS_SENSOR_RC_RECEIVER
        return said or (self._had_rc and not self._telemetry.sound(receiver))

    def _judge_failsafe(self, phase: Phase, in_steered_mode: bool, now: float) -> None:
        """Tell a failsafe that has taken the vehicle from a passive one, which leaves it to us."""
        telemetry = self._telemetry
        landing = phase is Phase.LANDING and math.isfinite(self._passive.start)
        passive = telemetry.failsafe and ((telemetry.airborne and in_steered_mode) or landing)
        self._passive.update(passive, now)
        recent = telemetry.texts.since(now - TEXT_SECONDS) if telemetry.failsafe else []
        older = [text for text in self._passive_texts if text not in recent]
        self._passive_texts = [*older, *recent][-8:] if passive else []
        if passive or not telemetry.failsafe:
            self.failsafe, self._failsafe_texts = "", []
        elif not self._failsafe_texts:  # the first that it says are the cause
            self._failsafe_texts = recent or older
            words = "; ".join(self._failsafe_texts)
            self.failsafe = f"in a failsafe ({words})" if words else "in a failsafe"
