"""Every way in which a vehicle's phase or its hold can change. `Vehicle._on` alone applies them."""

from enum import Enum

from algconn_ros.autopilot.states import Phase

_IN_SERVICE = Phase.CLIMBING, Phase.SERVING, Phase.LEAVING
_NOT_ARMING = tuple(phase for phase in Phase if phase is not Phase.ARMING)


class Event(Enum):
    """Each row: the phases in which the event counts, the next phase, and whether it is then held.

    None leaves things as they are.
    """

    CHECKED = (Phase.GROUND,), Phase.ARMING, None
    STOOD_DOWN = (Phase.ARMING,), Phase.GROUND, None
    ARMED = (Phase.ARMING,), Phase.TAKING_OFF, None
    TAKEOFF_ENDED = (Phase.TAKING_OFF,), Phase.LANDING, None
    LIFTED = (Phase.TAKING_OFF,), Phase.CLIMBING, None
    UP = (Phase.CLIMBING,), Phase.SERVING, None
    ADOPTED = (Phase.UNKNOWN, Phase.GROUND, Phase.RELEASED), Phase.SERVING, None
    # An earlier hold did not know of the low battery. A new one stops the return.
    MUST_RETURN = (Phase.SERVING,), Phase.LEAVING, False
    GO_HOME = _IN_SERVICE, Phase.RETURNING, None
    LAND_HERE = _IN_SERVICE, Phase.SPREADING, None
    RETURN_ENDED = (Phase.RETURNING,), Phase.SPREADING, None
    HAS_ROOM = (Phase.SPREADING,), Phase.LANDING, None
    TOUCHED = (Phase.SERVING, Phase.LEAVING, Phase.RETURNING, Phase.SPREADING), Phase.LANDING, None
    DOWN = _NOT_ARMING, Phase.GROUND, None
    NOT_OURS = _NOT_ARMING, Phase.RELEASED, None
    HOLD = tuple(Phase), None, True
    GO_ON = tuple(Phase), None, False

    def __init__(self, during: tuple[Phase, ...], then: Phase | None, held: bool | None) -> None:
        self.during, self.then, self.held = during, then, held
