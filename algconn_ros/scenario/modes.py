"""What each `formation.mode` means for the rest of the package.

To add a mode, give it a record here and a placer in backbone/placement/modes.py.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class PlacementMode:
    """The traits of one way to place the UAVs.

    Attributes:
        shaped_by_links: Whether the formation is laid out from the links. The planner may then
            ask for a new one, and the swarm shrinks to keep the power limit. If not, the UAVs fly
            on whatever the links are, and the links are chosen for where they are going.
        weights_by_distance: Whether a link's weight falls with its length. If not, the weight is
            the link's gain with the distance taken out.
        joins_teams: Whether the aim is to keep all teams joined at all times. A UAV then serves
            every team in radio range. If not, it serves those under its footprint, in turn.
        error_slack: How many times the usual consensus error still counts as in formation.
        replan_margin: The extra gain in λ2 that other links must offer before they are taken.
    """

    shaped_by_links: bool
    weights_by_distance: bool
    joins_teams: bool
    error_slack: float
    replan_margin: float


SWEEP = PlacementMode(
    shaped_by_links=True,
    weights_by_distance=False,
    joins_teams=False,
    error_slack=1.0,
    replan_margin=0.0,
)
RELAY = PlacementMode(
    shaped_by_links=False,
    weights_by_distance=True,
    joins_teams=True,
    error_slack=6.0,  # relays trail places that move on with the teams
    replan_margin=0.1,  # a smaller lead between two networks comes and goes as they move
)
MODES = {"sweep": SWEEP, "relay": RELAY}
