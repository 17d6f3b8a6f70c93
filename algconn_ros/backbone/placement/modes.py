"""The placer of each `formation.mode`. scenario/modes.py has the modes' other traits."""

from algconn_ros.backbone.placement._relief_placer import ReliefPlacer
from algconn_ros.backbone.placement.base import PlacerBase
from algconn_ros.backbone.placement.landscape import LandscapePlacer
from algconn_ros.backbone.placement.relay import RelayPlacer
from algconn_ros.backbone.placement.sweep import SweepPlacer
from algconn_ros.scenario.model import Scenario

PLACERS: dict[str, type[PlacerBase]] = {"sweep": SweepPlacer, "relay": RelayPlacer}


def placer_for(scenario: Scenario) -> PlacerBase:
    """Return a new placer for the scenario."""
    if scenario.base:
        return ReliefPlacer(scenario)
    if scenario.relays_in_landscape:
        return LandscapePlacer(scenario)
    return PLACERS[scenario.formation.mode](scenario)
