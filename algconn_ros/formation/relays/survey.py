"""The search for relays' places in a landscape, at a desk: the fewest first, then the best λ2."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.formation.relays.landscape import PlaceGrid
from algconn_ros.formation.relays.layouts import Layouts
from algconn_ros.formation.relays.steiner import EXACT_TEAMS, TreeFinder
from algconn_ros.graph.spectrum import Array

MOST_PLACES, MOST_PAIRS = 12_000, 1_500_000
"""Of the grid. The places take 150 MB as a matrix, and a pair takes about a microsecond."""
START_EFFORT, MOST_STARTS = 160, 40
"""Starts times relays, and the most starts."""
REFINEMENTS = (
    (0.4, (1.0, 0.5, 0.3)),
    (0.15, (1.0, 0.7, 0.5, 0.3, 0.2, 0.1)),
    (0.05, (0.5, 0.3, 0.2, 0.2, 0.1, 0.1, 0.05, 0.05, 0.02)),
)
"""The share of the starts that go on to each stage, and its steps in spacings of the grid."""
MARGIN_SHARES = (1.0, 0.5, 0.0)
"""Rather than leave a team out, relays do with so much of the margin."""

Progress = Callable[[str, float], object]
"""Told what is being done, and what share of that is done."""


class Survey:
    """The trees that join the teams over a grid of places, with as much of the margin as can be."""

    def __init__(
        self,
        layouts: Layouts,
        grid: PlaceGrid,
        random: np.random.Generator,
        exact_teams: int = EXACT_TEAMS,
        check: Callable[[], object] = lambda: None,
    ) -> None:
        self._layouts, self._grid, self._random = layouts, grid, random
        self._exact_teams, self._check = exact_teams, check
        self._to_teams = layouts.to_teams(grid.places).T
        self._finders: dict[float, TreeFinder] = {}

    def fewest(self, share_of_margin: float) -> int | None:
        """Return the fewest relays found to join all teams; None if no number does."""
        tree = self.finder(share_of_margin).tree()
        return len(tree.places) if len(tree.teams) == len(self._to_teams) else None

    def best_finder(self, count: int) -> TreeFinder:
        """Return the finder with the most margin, of those that join the most teams."""
        for share in MARGIN_SHARES:
            if len(self.finder(share).tree(count).teams) == len(self._to_teams):
                return self.finder(share)
        return max(map(self.finder, MARGIN_SHARES), key=lambda each: len(each.tree(count).teams))

    def finder(self, share_of_margin: float) -> TreeFinder:
        """Return the finder of trees whose links have this share of the margin."""
        layouts, land = self._layouts, self._layouts.land
        # A hair less than the reach, at which a curve's gain may already be 0.
        longest = (1 - 1e-9) * land.reach * (land.safe_reach / land.reach) ** share_of_margin
        if longest not in self._finders:
            direct = layouts.lengths(np.zeros((0, 3))) <= longest if layouts.teams_forward else None
            links, heard = self._grid.links(longest), self._to_teams <= longest
            self._finders[longest] = TreeFinder(
                links, heard, direct, self._random, self._exact_teams, self._check
            )
        return self._finders[longest]


def place_in_landscape(
    layouts: Layouts, uavs: int | None, random: np.random.Generator, progress: Progress
) -> tuple[list[int], Array, int | None]:
    """Return the teams that are joined, the relays, and how many more relays all teams need."""
    land = layouts.land
    grid = PlaceGrid(
        land,
        layouts.teams[:, 0],
        MOST_PLACES,
        MOST_PAIRS,
        lambda share: progress("working out the links between places", share),
    )
    if not len(grid.places):
        raise InputError("the keep-out zones leave no place for a relay near these teams")
    if grid.spacing > land.reach / 1.5:
        raise InputError(
            f"the teams are too far apart to search the ground between them for a radio that "
            f"reaches {land.reach:g} m; check that the positions and the curve are both in metres"
        )
    survey = Survey(layouts, grid, random, check=lambda: progress("finding the fewest relays", 0))
    if uavs is None:
        counts = (count for count in map(survey.fewest, MARGIN_SHARES) if count is not None)
        if (uavs := next(counts, None)) is None:
            uavs = len(survey.finder(0.0).tree().places)
    finder = survey.best_finder(uavs)
    rows = finder.tree(uavs).teams
    joined = replace(layouts, teams=layouts.teams[rows])
    relays = np.zeros((0, 3))
    if uavs:
        relays = _best_layout(joined, grid, finder, uavs, random, progress)
    enough = uavs if len(rows) == len(layouts.teams) else survey.fewest(0.0)
    return rows, relays, None if enough is None else enough - uavs


def _best_layout(
    layouts: Layouts,
    grid: PlaceGrid,
    finder: TreeFinder,
    count: int,
    random: np.random.Generator,
    progress: Progress,
) -> Array:
    """Improve several trees on the grid, and then the best of them on ever finer places."""
    starts = int(np.clip(START_EFFORT // count, 2, MOST_STARTS))
    found: list[Array] = []
    while len(found) < starts and not (found and layouts.stop()):
        progress("raising λ2 on the grid", len(found) / starts)
        start = layouts.with_spares(
            grid.places[finder.tree(count).places], count, grid.places, random
        )
        found.append(layouts.improved(start, grid.places))
    for stage, (share, radii) in enumerate(REFINEMENTS):
        progress("raising λ2 off the grid", stage / len(REFINEMENTS))
        # Layouts of equal λ2 are the same layout.
        ranked = {round(np.log(max(layouts.lambda2(each), 1e-300)), 6): each for each in found}
        leaders = [ranked[key] for key in sorted(ranked, reverse=True)[: math.ceil(share * starts)]]
        steps = [radius * grid.spacing for radius in radii]
        found = [layouts.refined(each, steps, random) for each in leaders]
    return max(found, key=layouts.lambda2)
