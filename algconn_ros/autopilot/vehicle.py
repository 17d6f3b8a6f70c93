"""One vehicle's way from the ground and back, and the rule on who may command it.

A vehicle is commanded only while it is heard and in the mode that we put it in. With its position
in doubt or a slow link, it may be told to stop or to land, but is not steered. Once anybody else
has changed its mode it is released, and stays so. The mode in which PX4 waits for setpoints is no
such change.
"""

import math

import numpy as np

from algconn_ros._since import Since
from algconn_ros.autopilot import protocol
from algconn_ros.autopilot._transitions import Event
from algconn_ros.autopilot.condition import SHOWN_SECONDS, Condition
from algconn_ros.autopilot.failsafes import Failsafes
from algconn_ros.autopilot.firmware import Action
from algconn_ros.autopilot.protocol import Message, mavlink
from algconn_ros.autopilot.states import Answer, Phase, VehicleState
from algconn_ros.autopilot.telemetry import Telemetry
from algconn_ros.autopilot.trouble_log import Tell, TroubleLog
from algconn_ros.backbone.behaviour._conditions import Told
from algconn_ros.backbone.state.tracks import ServiceState
from algconn_ros.formation.zones import Zone
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.vehicles import Vehicles

TAKEOFF_HEIGHT = 3.0
"""The autopilot climbs this high (m) by itself, blind to other UAVs."""
CHECK_SECONDS = 1.2
"""The time that autopilots get to run their checks and to report."""
RESEND_SECONDS = 1.0
STEP_SECONDS = 4.0
"""An autopilot has this long to change its mode or to arm."""
REASON_SECONDS = 0.5
"""The text that explains a refusal may come this long after it."""
STREAM_SECONDS = 1.2
"""PX4 wants setpoints for a second before it takes them."""
LIFT_OFF_SECONDS = 15.0
SINKING, STUCK_SECONDS = 0.2, 15.0
"""A landing vehicle that has not sunk this fast (m/s) for this long is stuck. ArduCopter can miss
its touchdown while it leans against a wind."""


class Vehicle:
    """The phase of one vehicle, and the messages that are waiting to go to it.

    Attributes:
        cause: Why it is in this phase, where that is not plain.
        fault: Why its messages cannot be trusted, such as another vehicle with its id.
        link_trouble: What is wrong with its connection.
        refusal: Why the autopilot would not take off.
        piloted: Whether somebody else has flown it since it was last on the ground.
        home: Where it took off, in the common frame.
        sent: The last velocity that it was sent.
        held: Whether the operator has stopped its climb or its return.
        keep_clear: What the others must keep clear of. The fleet sets it.
        waived: Whether the operator has said that they need not, although it is lost or adrift.
    """

    def __init__(
        self, name: str, position_rate: float, tell: Tell, settings: Vehicles | None = None
    ) -> None:
        self.name = name
        self.telemetry = Telemetry(position_rate)
        self.condition = Condition(self.telemetry, settings or Vehicles())
        self.keep_clear: tuple[Zone, ...] = ()
        self.answer = Answer()
        self.outbox: list[Message] = []
        self.phase, self.since = Phase.UNKNOWN, -math.inf
        self.cause = self.fault = self.link_trouble = self.refusal = ""
        self.piloted = self.held = self.waived = False
        self.home = np.full(3, np.nan)
        self.sent, self.sent_at = np.zeros(3), -math.inf
        self._tell = tell
        self._told = Told.FLY  # the order that stands; `Orders` sets it, and the next
        self._other_settings = ""  # those in which this computer's scenario is not the ground's
        self._mode_taken, self._stuck = False, ""
        self._troubles: list[str] = []
        self._log = TroubleLog(name, self.telemetry, tell)
        self._not_sinking = Since()
        self._checks_end, self._warned_of = -math.inf, (0, 0)
        self._asked: dict[int, tuple[float, float]] = {}  # when first and last, in this phase

    def enter(self, phase: Phase, now: float, cause: str = "") -> None:
        """Begin a phase, whatever the last was."""
        self.phase, self.since, self.cause = phase, now, cause
        self._asked.clear()
        self._mode_taken, self._stuck, self._not_sinking = False, "", Since()

    def _on(self, event: Event, now: float, cause: str = "") -> bool:
        """Apply an event's row of the table, and say whether it counts in this phase."""
        if counts := self.phase in event.during:
            self.held = self.held if event.held is None else event.held
            if event.then:
                self.enter(event.then, now, cause)
        return counts

    def _ask_for_pilot(self, why: str) -> None:
        """Warn, once in a phase, that it does not end. Only a pilot may disarm by force."""
        if not self._stuck:
            self._stuck = why
            self._tell("warning", f"{self.name} needs a pilot: {why}")

    def adopt(self, position: Array, now: float) -> None:
        """Take on a vehicle that is in the air and in the steered mode."""
        self.home, self.piloted = self.home_for(position), False
        self._on(Event.ADOPTED, now)

    def home_for(self, position: Array) -> Array:
        """Return where it took off. If we did not see that, the ground under it will do."""
        unseen = np.isnan(self.home).any()
        return position - [0, 0, self.telemetry.local[2]] if unseen else self.home

    @property
    def in_steered_mode(self) -> bool:
        """Whether it is in the mode that takes velocities."""
        firmware = self.telemetry.firmware
        return firmware is not None and self.telemetry.mode == firmware.steered_mode

    @property
    def in_land_mode(self) -> bool:
        """Whether it is in the mode that lands it."""
        firmware = self.telemetry.firmware
        return firmware is not None and self.telemetry.mode == firmware.land_mode

    @property
    def _left_hovering(self) -> bool:
        """Whether it was found in the steered mode with no pilot, as an earlier run leaves it."""
        return self.phase is Phase.RELEASED and self.in_steered_mode and not self.piloted

    def reachable(self, now: float) -> bool:
        """Say whether we know its state and its language, so that it can be commanded at all."""
        return not self.fault and self.telemetry.heard(now) and self.telemetry.firmware is not None

    def commandable(self, now: float) -> bool:
        """Say whether it is reachable, and our messages arrive as far as we know."""
        return self.reachable(now) and not self.telemetry.timing.unanswered

    def _lost(self, now: float) -> bool:
        """Say whether it is in the air, and out of our reach or without a position."""
        return self.telemetry.airborne and bool(self.condition.adrift or not self.commandable(now))

    def has_heard(self, sent: float) -> bool:
        """Say whether it has echoed something that we sent after then, if it echoes at all."""
        timing = self.telemetry.timing
        return timing.confirmed_at > sent or math.isnan(timing.round_trip)

    @property
    def failsafes(self) -> Failsafes | None:
        """What it will do by itself; None until it has been heard."""
        firmware = self.telemetry.firmware
        return Failsafes(firmware, self.telemetry.parameters.values) if firmware else None

    @property
    def return_height(self) -> float:
        """The metres above home at which a failsafe of its would return; NaN if none would."""
        failsafes = self.failsafes
        return failsafes.return_height if failsafes and failsafes.that(Action.RETURN) else math.nan

    def hindrance(self, now: float) -> str:
        """Return why it cannot be steered at the moment, whatever its phase; "" if it can."""
        telemetry = self.telemetry
        if self.fault:
            return self.fault
        if not telemetry.heard(now):
            silence = "telemetry lost" if telemetry.system else "never heard"
            return f"{silence} ({self.link_trouble})" if self.link_trouble else silence
        if telemetry.firmware is None:
            return "not a multirotor on ArduCopter or PX4"
        return self.condition.hindrance(now)

    def state(self, now: float) -> VehicleState:
        """Return its state for the other nodes."""
        telemetry, hindrance = self.telemetry, self.hindrance(now)
        duties = {Phase.SERVING: ServiceState.SERVING, Phase.LEAVING: ServiceState.LEAVING}
        duty = ServiceState.OFF if hindrance else duties.get(self.phase, ServiceState.OFF)
        if self.phase is Phase.GROUND:
            reason = "armed on the ground" if telemetry.armed else "disarmed on the ground"
        elif self.phase is Phase.RELEASED:
            reason = f"flown by its pilot or autopilot, in {telemetry.mode_name}"
        else:
            cause = self._stuck or self.cause
            reason = f"{self.phase}: {cause}" if cause else str(self.phase)
            reason += ", held" if self.held and self.phase is not Phase.LANDING else ""
        return VehicleState(
            self.name,
            duty,
            self.phase,
            "" if duty is ServiceState.SERVING else hindrance or reason,
            telemetry.airborne,
            telemetry.battery,
            warnings=(*self._troubles, *telemetry.texts.since(now - SHOWN_SECONDS)[-3:]),
            voltage=telemetry.voltage,
            link_delay=telemetry.timing.round_trip,
            ground=float(self.home[2]),
            return_height=self.return_height,
            keep_clear=self.keep_clear,
            answer=self.answer,
        )

    def steer(self, velocity: Array, now: float) -> None:
        """Send a velocity, if the vehicle is ours. One that cannot be steered is told to stop."""
        if self.phase.ours and self.in_steered_mode and self.reachable(now):
            self._send_velocity(np.zeros(3) if self.hindrance(now) else velocity, now)

    def send_command(self, number: int, *parameters: float) -> None:
        """Send a command once."""
        self.outbox.append(protocol.command(self.telemetry.system, number, *parameters))

    def run_checks(self, now: float) -> None:
        """Have the autopilot run its pre-arm checks and report."""
        firmware = self.telemetry.firmware
        # PX4 judges the present mode. It returns to Offboard when it disarms, and fails there
        # without setpoints.
        if firmware and firmware.needs_stream and self.in_steered_mode:
            self._checks_end = now + CHECK_SECONDS
            self._send_velocity(np.zeros(3), now)
        self.send_command(mavlink.MAV_CMD_RUN_PREARM_CHECKS)

    def prolong_checks(self, now: float) -> None:
        """Go on with the setpoints that `run_checks` began, if it did."""
        if now - self._checks_end < CHECK_SECONDS:
            self._checks_end = now + CHECK_SECONDS

    def stand_down(self, now: float) -> None:
        """Give up a take-off that has not left the ground."""
        if self.in_steered_mode:  # never forced, so an autopilot in the air refuses
            self.send_command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 0)
        self._on(Event.STOOD_DOWN, now)

    def step(self, now: float, period: float) -> None:
        """Follow what the autopilot reports, and send the commands of the present phase."""
        telemetry = self.telemetry
        self.outbox += telemetry.requests(now)
        self.condition.step(self.phase, self.in_steered_mode, now)
        self.waived &= self._lost(now)
        self._troubles = self.condition.troubles(now)
        self._log.step(self.hindrance(now), self._troubles, now)
        firmware = telemetry.firmware
        if firmware is None or not self.reachable(now):
            if self.phase is Phase.ARMING:
                self.refusal = self.hindrance(now)
            return
        if (version := telemetry._version) and version > max(firmware._newest, self._warned_of):
            self._warned_of = version
            self._tell(
                "warning",
                "{} runs {} {}.{}, and the newest that we know is {}.{}. Its parameters may mean "
                "something else now: check its failsafes yourself".format(
                    self.name, firmware.name, *version, *firmware._newest
                ),
            )
        self._follow(now)
        if firmware.needs_stream and self._wants_zeros(now) and now - self.sent_at >= period:
            self._send_velocity(np.zeros(3), now)
        if self.phase is Phase.ARMING:
            self._arm(now)
        elif self.phase is Phase.TAKING_OFF:
            self._take_off(now)
        elif self.phase is Phase.LANDING and (self.in_steered_mode or self._awaits_setpoints):
            if refusal := self._set_mode(firmware.land_mode, now):
                if self.commandable(now):  # otherwise that has been said
                    self._tell("warning", f"{self.name} {refusal}; asking again")
                self._asked.clear()
            if firmware.needs_stream and now - self.sent_at >= period:
                self.steer(np.zeros(3), now)
        elif self.phase is Phase.LANDING:
            hovering = self._not_sinking.update(telemetry.velocity[2] >= -SINKING, now)
            if hovering > STUCK_SECONDS:
                self._ask_for_pilot("it no longer descends, but has not disarmed")

    @property
    def _awaits_setpoints(self) -> bool:
        """Whether it is ours, and hovers in a failsafe that setpoints may end.

        A mode that its pilot chooses ends that failsafe, so they take nothing from a pilot.
        """
        telemetry = self.telemetry
        assert telemetry.firmware
        hovering = telemetry.failsafe and telemetry.mode == telemetry.firmware.waiting_mode
        return hovering and self.phase.ours and not self._mode_taken

    def _wants_zeros(self, now: float) -> bool:
        """Say whether to offer setpoints. PX4 cannot enter Offboard without them."""
        if self.condition.failsafe:
            return self._awaits_setpoints
        if self.phase is Phase.RELEASED:  # one that was found in Offboard has another master
            return self.piloted or not self.in_steered_mode
        checking = self.phase is Phase.GROUND and not self.telemetry.armed
        return self.phase is Phase.ARMING or (checking and now < self._checks_end)

    def _follow(self, now: float) -> None:
        """Change the phase where the vehicle has done something by itself or for its pilot."""
        telemetry, phase = self.telemetry, self.phase
        if phase is Phase.ARMING:
            return
        if not telemetry.armed or (not phase.ours and not telemetry.airborne):
            self.piloted = False
            if phase is Phase.TAKING_OFF:
                self._tell("warning", f"{self.name} disarmed before it took off")
            elif phase not in (Phase.GROUND, Phase.UNKNOWN):
                disarmed = "" if telemetry.armed else " and disarmed"
                self._tell("info", f"{self.name} has landed{disarmed}")
            self._on(Event.DOWN, now)
        elif self._awaits_setpoints:
            return
        elif phase is Phase.LANDING and self.in_land_mode:
            self._mode_taken = True
        elif not phase.ours:
            # One that leaves the ground without us has another master, whatever its mode.
            self.piloted |= phase is Phase.GROUND or not self.in_steered_mode
            self._on(Event.NOT_OURS, now)
        elif self._mode_taken or not self.in_steered_mode:
            self.piloted = True
            self._on(Event.NOT_OURS, now)
            who = "its failsafe" if self.condition.failsafe else "somebody"
            if self.condition.breached_fence(now):
                who = "a breach of its autopilot's own fence"
            words = f"{who} has switched {self.name} to {telemetry.mode_name}"
            self._tell("warning", f"{words}, so it is no longer steered")
        elif not telemetry.airborne:
            self._on(Event.TOUCHED, now, "it touched the ground")

    def _arm(self, now: float) -> None:
        firmware = self.telemetry.firmware
        assert firmware
        if self.refusal or (firmware.needs_stream and now - self.since < STREAM_SECONDS):
            return
        if self.in_steered_mode:
            self._mode_taken = True
            if not self.telemetry.armed:
                arm = mavlink.MAV_CMD_COMPONENT_ARM_DISARM
                self.refusal = self._send_with_retry("arm", now, arm, 1)
        elif self._mode_taken:
            self.refusal = f"was switched to {self.telemetry.mode_name}"
        else:
            self.refusal = self._set_mode(firmware.steered_mode, now)

    def _take_off(self, now: float) -> None:
        telemetry, number = self.telemetry, mavlink.MAV_CMD_NAV_TAKEOFF
        assert telemetry.firmware
        when, result = telemetry.results.get(number, (-math.inf, None))
        accepted = when >= self.since and result == mavlink.MAV_RESULT_ACCEPTED
        if telemetry.airborne:
            return
        if now - self.since > LIFT_OFF_SECONDS:
            self.refusal = f"did not leave the ground in {LIFT_OFF_SECONDS:g} s"
        elif telemetry.firmware.takes_off_by_command and not (accepted or self.condition.failsafe):
            self.refusal = self._send_with_retry("take off", now, number, *[0] * 6, TAKEOFF_HEIGHT)
        if self.refusal:
            self._tell("warning", f"{self.name} {self.refusal}")
            self._on(Event.TAKEOFF_ENDED, now, "the take-off failed")  # which ends in disarming

    def _set_mode(self, mode: int, now: float) -> str:
        firmware = self.telemetry.firmware
        assert firmware
        parameters = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *firmware.mode_parameters(mode)
        what = f"enter {firmware.mode_name(mode)}"
        return self._send_with_retry(what, now, mavlink.MAV_CMD_DO_SET_MODE, *parameters)

    def _send_with_retry(self, what: str, now: float, number: int, *parameters: float) -> str:
        """Send a command until it is answered. Return the refusal, once there is one."""
        first, last = self._asked.get(number, (now, -math.inf))
        when, result = self.telemetry.results.get(number, (-math.inf, mavlink.MAV_RESULT_ACCEPTED))
        fine = result in (mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_IN_PROGRESS)
        refused = when > first and not fine
        if (refused and now - when >= REASON_SECONDS) or now - first > STEP_SECONDS:
            reason = self.telemetry.complaints(first) or "it gave no reason"
            return f"{'refused to' if refused else 'did not'} {what}: {reason}"
        if when <= first and now - last >= RESEND_SECONDS:
            self._asked[number] = first, now
            self.send_command(number, *parameters)
        return ""

    def _send_velocity(self, velocity: Array, now: float) -> None:
        self.sent, self.sent_at = velocity, now
        self.outbox.append(protocol.velocity(self.telemetry.system, velocity))
