"""What a scenario will fly, worked out without flying."""

import warnings
from dataclasses import replace

import numpy as np

from algconn_ros.backbone.placement.base import Layout
from algconn_ros.backbone.placement.modes import placer_for
from algconn_ros.backbone.placement.sweep import lay_out
from algconn_ros.backbone.plan import TIE, Plan
from algconn_ros.backbone.solver.pipeline import SolvePipeline
from algconn_ros.backbone.solver.request import PlanRequest
from algconn_ros.backbone.solver.snapshot import SwarmSnapshot
from algconn_ros.backbone.state.link_estimates import Estimates
from algconn_ros.formation.geometry import sunflower
from algconn_ros.graph.limits import components
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.curve import link_weights, propagation
from algconn_ros.radio.paths import radio_paths
from algconn_ros.scenario.model import Scenario


def preview(scenario: Scenario) -> Layout:
    """Return the plan for the scenario's gain table, with its formation, schedule and coverage."""
    if not scenario.placement_mode.shaped_by_links:
        return _relays(scenario)
    return lay_out(_solved(_job(scenario, scenario.gain_table()), scenario), scenario)


def _relays(scenario: Scenario) -> Layout:
    """Place relays for where the teams start, and then plan the links for those places."""
    gains, centre, n = (
        scenario.gain_table(),
        np.array(scenario.formation.centre),
        len(scenario.uavs),
    )
    unlinked = Plan(
        members=tuple(range(n)),
        weights=np.zeros((n, n)),
        lambda2=0.0,
        upper_bound=0.0,
        optimal=False,
        method="",
        reason="",
    )
    placer = placer_for(scenario)
    placer.adopt(
        unlinked, centre + np.pad(scenario.shape().spacing * sunflower(n), ((0, 0), (0, 1))), 0.0
    )
    assert placer.layout is not None
    places = centre + np.pad(placer.layout.placement.offsets, ((0, 0), (0, 1)))
    paths = radio_paths(scenario)
    antennas = paths.antennas(places[:, :2], centre[2])
    lengths = paths.among(antennas)
    around = SwarmSnapshot(
        estimates=Estimates.exactly(gains, scenario),
        positions=antennas,
        setpoints=antennas,
        over_terrain=(lengths, lengths),
    )
    heard = gains * (lengths <= propagation(scenario).range)
    job = replace(
        _job(scenario, link_weights(scenario, heard, lengths)),
        surroundings=around,
        within_reach=around.within_reach(heard > 0, unlinked.weights > 0),
    )
    placer.hear_estimates(around.estimates)
    placer.adopt(_solved(job, scenario), places, 0.0)
    return placer.layout


def _job(scenario: Scenario, gains: Array) -> PlanRequest:
    return PlanRequest(
        number=1,
        parts=tuple(tuple(part) for part in components(gains)),
        gains=gains,
        network=scenario.network,
        start=(),
        reason="preview",
        margin=TIE,
        urgent=True,
    )


def _solved(job: PlanRequest, scenario: Scenario) -> Plan:
    *_, final = SolvePipeline(job, scenario).rest()
    if final.warning:
        warnings.warn(final.warning, stacklevel=2)
    return final.plan
