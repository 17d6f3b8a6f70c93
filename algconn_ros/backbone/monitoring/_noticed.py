"""What the monitor knows beyond its latest look at the swarm."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from algconn_ros.backbone.relief._messages import Rota


class Gap(NamedTuple):
    """For how long a team has been cut off, and why. `first` if it has never been joined."""

    seconds: float
    cause: str
    first: bool


@dataclass(frozen=True)
class Noticed:
    """`_watch.py` fills this in.

    Attributes:
        not_descending: The rows that should be landing, and have long stayed at one height.
        gaps: By row, those of the teams that relays should join and do not.
        silent_nodes: The names of the nodes that have stopped reporting.
        rota: What the dispatcher asks for. With `asks`, its take-off waits for the operator.
    """

    not_descending: Collection[int] = ()
    gaps: Mapping[int, Gap] = field(default_factory=dict)
    silent_nodes: Collection[str] = ()
    rota: Rota = field(default_factory=Rota)
    asks: bool = False
