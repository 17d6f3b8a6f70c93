"""All that the decision for one UAV rests on. Each field has one detector, named beside it."""

from enum import Enum, auto
from typing import NamedTuple


class _Condition(Enum):
    """Values are small numbers, for the air link. Messages and the status give their names."""

    __hash__ = object.__hash__  # ten times as quick, and the table is asked at every step


class Told(_Condition):
    """The order that stands for a UAV."""

    FLY = auto()
    HOLD = auto()
    LAND = auto()
    HOLD_LANDING = auto()
    """It was told to land, and then to hold."""
    TIME_UP = auto()


class Control(_Condition):
    """Whether its agent's commands move it. They do not while it is parked, or a pilot flies it."""

    OURS = auto()
    NOT_OURS = auto()
    UNKNOWN = auto()


class Position(_Condition):
    """How far its own position is believed."""

    SOUND = auto()
    LATE = auto()
    JUMPED = auto()
    UNKNOWN = auto()


class Ground(_Condition):
    """Whether the ground station has been silent for longer than `planning.without_ground`."""

    HEARD = auto()
    LOST = auto()
    LOST_AND_HOME = auto()
    """Its flight home is over: it has arrived, or has run out of time."""
    UNKNOWN = auto()
    """Only the air link can tell."""


class Others(_Condition):
    """Whether it knows enough of the other UAVs to avoid them."""

    KNOWN = auto()
    OTHER_SETTINGS = auto()
    UNKNOWN = auto()


class Place(_Condition):
    """Whether the formation has a place for it."""

    GIVEN = auto()
    NONE = auto()
    UNKNOWN = auto()


class Battery(_Condition):
    """Whether it has more left than the way home and the reserve take."""

    ENOUGH = auto()
    LOW = auto()
    UNKNOWN = auto()
    """The scenario gives no `vehicles.endurance`."""


class Home(_Condition):
    """Where it is in a landing that must be at home: at the base, or where it took off."""

    HERE = auto()
    """A landing would be where it is."""
    AWAY = auto()
    DOWN = auto()


class Conditions(NamedTuple):
    """One UAV's. A node sets the fields that it has a detector for, and the agent has the last say.

    Attributes:
        told: From the mode, by `_orders.py`.
        control: From the autopilot's state, by `state/tracks.py`.
        position: From its poses, by `state/tracks.py`.
        ground: By `airlink/_onboard_mode.py`.
        others: By `airlink/clearance.py`; over DDS, from the settings that the mode states.
        place: From the formation, by `state/swarm_state.py`.
        battery, home: By `relief/_homeward.py`.
    """

    told: Told = Told.FLY
    control: Control = Control.OURS
    position: Position = Position.SOUND
    ground: Ground = Ground.UNKNOWN
    others: Others = Others.KNOWN
    place: Place = Place.GIVEN
    battery: Battery = Battery.UNKNOWN
    home: Home = Home.HERE
