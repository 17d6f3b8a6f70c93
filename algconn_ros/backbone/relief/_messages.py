"""The values that travel between the agents, the dispatcher and the mission."""

import math
from typing import NamedTuple

from algconn_ros.errors import InputError


class Charge(NamedTuple):
    """The share of a pack that is `left`, and the share that a second of hover uses."""

    left: float
    drain: float


class Rota(NamedTuple):
    """What the dispatcher asks of the mission; msg/Rota.msg describes the fields."""

    launch: int | None = None
    first: bool = False
    leaving: tuple[int, ...] = ()
    shortage: str = ""


class MissionState(NamedTuple):
    """What the dispatcher needs of the mission; msg/MissionState.msg describes the fields."""

    time: float
    kept_down: tuple[int, ...]
    asks: bool


def checked(charge: Charge) -> Charge:
    """Return a charge that another computer has sent, or raise `InputError`."""
    if not (0 <= charge.left <= 1 and 0 < charge.drain < math.inf):
        raise InputError("a charge is out of range")
    return charge
