"""The search for relays' places on flat ground, at a desk."""

from dataclasses import replace

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.formation.relays.chains import MAX_RELAYS, connect_teams, min_relays, most_teams
from algconn_ros.formation.relays.graph import RelayProblem
from algconn_ros.formation.relays.hard_range import across_steps
from algconn_ros.formation.relays.layouts import Layouts
from algconn_ros.formation.relays.search import best_placement
from algconn_ros.formation.relays.survey import MARGIN_SHARES
from algconn_ros.graph.limits import components
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.curve import Curve


def place_in_the_open(
    layouts: Layouts, uavs: int | None, seed: int, deadline: float
) -> tuple[list[int], Array, int | None] | None:
    """Return the teams that are joined on flat ground, the relays, and how many more all need.

    None says that a zone is in the way.
    """
    land, points = layouts.land, layouts.teams[:, 0, :2]
    assert isinstance(land.radio, Curve)
    # Rather than leave a team out, the relays do with less of the margin.
    options = []
    for share in MARGIN_SHARES if land.margin_db else (0.0,):
        shrink = (land.safe_reach / land.reach) ** share
        radio = land.radio
        if shrink < 1:
            radio = Curve([(metres * shrink, gain) for metres, gain in radio.rows], radio.in_db)
        if land.altitude < radio.range:
            site = RelayProblem(
                teams=points,
                radio=radio,
                reach=radio.range,
                altitude=land.altitude,
                direct=layouts.direct,
            )
            random = np.random.default_rng(seed)
            options.append((site, *_joined(site, uavs, random, seed)))
            if len(options[-1][1]) == len(points):
                break
    site, rows, relays, _ = max(options, key=lambda option: len(option[1]))
    if len(relays):
        joined = replace(site, teams=points[rows])
        relays = best_placement(joined, relays, random, deadline)
        relays = across_steps(joined, relays, random, deadline)
    if land.area.has_polygons and (len(rows) < len(points) or not land.allows(relays).all()):
        return None
    return rows, land.lifted(relays), options[-1][3]


def _joined(
    site: RelayProblem, uavs: int | None, random: np.random.Generator, seed: int
) -> tuple[list[int], Array, int | None]:
    """Return the teams that are joined, relays that join them, and how many more all would take."""
    everyone, none = list(range(len(site.teams))), np.zeros((0, 2))
    unaided = components(site.weights(none))[0]
    if not uavs and unaided == everyone:
        return everyone, none, 0
    if uavs and (relays := connect_teams(site, uavs, random)) is not None:
        return everyone, relays, 0
    # This search is the same whatever `uavs` is, so a call with the number that it names succeeds.
    enough = min_relays(site, np.random.default_rng(seed))
    if uavs is None:
        if enough is None:
            raise InputError(
                f"{MAX_RELAYS} relays with a range of {site.reach:g} m cannot join these teams; "
                "check that the positions and the curve are both in metres"
            )
        return everyone, enough, 0
    if enough is not None and len(enough) <= uavs:
        return everyone, np.resize(enough, (uavs, 2)), 0
    rows, relays = most_teams(site, uavs, random) if uavs else (unaided, none)
    return rows, relays, None if enough is None else len(enough) - uavs
