"""The relays' goal in a flight through a landscape, and how much its move may put at risk."""

import math
from dataclasses import dataclass, field, replace
from enum import IntEnum
from itertools import combinations, islice

import numpy as np

from algconn_ros.formation._pacing import Steps, finished
from algconn_ros.formation.relays.flight import nearest_first
from algconn_ros.formation.relays.forecast import WORTH_A_CHANGE, Forecast
from algconn_ros.formation.relays.landscape import PlaceGrid
from algconn_ros.formation.relays.layouts import Layouts
from algconn_ros.formation.relays.moves import Moves
from algconn_ros.formation.relays.survey import Survey
from algconn_ros.graph.spectrum import Array

EXACT_TEAMS = 6
"""Fewer than at a desk, since the exact method cannot be spread over ticks."""
TREES, SWEEPS, REHEARSALS = 3, 2, 4
"""The trees that a search starts from, its sweeps over each, and the moves that it rehearses."""
WORTH_A_STEP, WORTH_A_LEAP = 0.03, 0.2
"""The gains in log λ2 for which one relay moves a little, and for which the relays rearrange."""
COST_OF_FLYING, COST_WHILE_APART = 0.5, 10.0
"""In log λ2, for each hop's length that the farthest relay must fly. While a team is cut off or a
link lacks its margin, the nearest cure counts for more than the best."""
ONLY_IF_NEEDED = 1e9
"""No move raises λ2 by this factor, so a relay moves only if it is out of touch or too close."""
MOST_SWAPS = 30
AS_GOOD = 0.01
"""Goals whose forecasts differ by less than this share of the time are told apart by λ2."""
MOST_MENDED = 4
"""The relays of a goal that one search tries other places for, by the forecast."""


class Risk(IntEnum):
    """What a move may give up on the way."""

    NOTHING = 0
    MARGIN = 1
    LINKS = 2


@dataclass(frozen=True, eq=False)
class Goal:
    """Level places for the relays, and the rows of the teams that they join."""

    places: Array
    teams: tuple[int, ...]
    risk: Risk = Risk.NOTHING
    more_uavs: int = 0


@dataclass(frozen=True, eq=False)
class GoalSearch:
    """Judges and finds goals for relays that are at `present`.

    `forecast` is given while teams walk among hills. An instance keeps what it has worked out, so
    make a new one when anything has changed.
    """

    moves: Moves
    present: Array
    random: np.random.Generator
    forecast: Forecast | None = None
    _shares: dict[tuple[object, ...], float] = field(default_factory=dict, init=False)

    def standing(self, places: Array) -> tuple[int, int]:
        """Return how many teams these places join, and how many of them with the margin."""
        layouts, land = self.moves.layouts, self.moves.layouts.land
        lengths, count = layouts.lengths(land.lifted(places)), len(layouts.teams)
        joined, safely = (
            int(layouts.groups(lengths <= limit)[:, :count].sum(axis=1).max())
            for limit in (land.reach, land.safe_reach)
        )
        return joined, safely

    def keeps_margin(self, goal: Goal) -> bool:
        """Say whether a goal joins its teams with the margin, where they are now."""
        layouts = self._only(goal.teams)
        layouts = replace(layouts, teams=layouts.teams[:, :1])
        safe = layouts.lengths(layouts.land.lifted(goal.places)) <= layouts.land.safe_reach
        return bool(layouts.groups(safe)[:, : len(layouts.teams)].all(axis=1).any())

    def next_leg(self, goal: Goal) -> Array:
        """Return where each relay may fly next on the way to the goal."""
        forced = goal.risk is Risk.LINKS
        return self.moves.next_leg(self.present, goal.places, self._limits(goal.risk), forced)

    def followed(self, goal: Goal, radius: float) -> Goal:
        """Return the goal with its relays moved by up to `radius`, if that is better and safe."""
        return finished(self._following(goal, radius))

    def _following(self, goal: Goal, radius: float) -> Steps[Goal]:
        layouts = self._only(goal.teams)
        start = layouts.land.lifted(goal.places)
        relays = yield from layouts._refining(start, [radius], self.random, WORTH_A_STEP)
        moved, lasting = replace(goal, places=relays[:, :2]), (yield from self._mending(goal, 1))
        if lasting is not goal:
            moved = lasting
        elif np.array_equal(moved.places, goal.places) or self._share(moved) < self._share(goal):
            return goal
        gain = moved is lasting or self.standing(moved.places) > self.standing(goal.places)
        risk = max(goal.risk, Risk.MARGIN if gain else Risk.NOTHING)
        safe = risk is Risk.LINKS or (yield from self._trying(moved, risk))
        return replace(moved, risk=risk) if safe else goal

    def searched(self, grid: PlaceGrid, goal: Goal | None) -> Goal:
        """Return the best goal that can be reached; `goal` itself unless it is clearly beaten.

        More teams come first, then the forecast, the margin, and λ2. Teams are parted on the way
        only if that is the one way found to join more of them.
        """
        return finished(self._searching(grid, goal))

    def _searching(self, grid: PlaceGrid, goal: Goal | None) -> Steps[Goal]:
        layouts, count = self.moves.layouts, len(self.present)
        fallback = goal or Goal(self.present, self._joined(self.present))
        if not len(grid.places):
            return fallback
        yield  # the grid may be new
        survey = Survey(layouts, grid, self.random, EXACT_TEAMS)
        now = self.standing(self.present)
        options = yield from self._options(survey, grid, goal)
        shortfalls = yield from self._forecast_shortfalls(options, fallback)
        settled = now == (len(layouts.teams),) * 2

        def rank(option: Goal) -> tuple[int, float, int, float]:
            own, (joined, safely) = self._only(option.teams), self.standing(option.places)
            value = math.log(max(own.lambda2(own.land.lifted(option.places)), 1e-300))
            flight = np.linalg.norm(option.places - self.present, axis=1).max() / own.land.reach
            value -= flight * (COST_OF_FLYING if settled else COST_WHILE_APART)
            return joined, -shortfalls[option], safely, value + WORTH_A_LEAP * (option is goal)

        ranks = {}
        for each in shortfalls:
            yield
            ranks[each] = rank(each)
        better = sorted(
            (x for x in ranks if ranks[x] > ranks[fallback]), key=ranks.__getitem__, reverse=True
        )
        best = fallback
        for option in better[:REHEARSALS]:
            needed = self.standing(option.places) > now or shortfalls[option] < shortfalls[fallback]
            risk = Risk.MARGIN if needed else Risk.NOTHING
            if (yield from self._trying(option, risk)):
                best = replace(option, risk=risk)
                break
        if better and ranks[better[0]][0] > max(now[0], self.standing(best.places)[0]):
            best = replace(better[0], risk=Risk.LINKS)
        teams = self._joined(best.places)
        enough = survey.fewest(0.0) if len(teams) < len(layouts.teams) else None
        return replace(best, teams=teams, more_uavs=0 if enough is None else max(enough - count, 1))

    def _options(self, survey: Survey, grid: PlaceGrid, goal: Goal | None) -> Steps[list[Goal]]:
        """Return the nearest cures, and layouts that are grown from trees and from the present."""
        yield
        count, finder = len(self.present), survey.best_finder(len(self.present))
        here = self.moves.layouts.land.lifted(self.present)
        to_relays = np.linalg.norm(grid.places[:, None] - here, axis=2).min(axis=1)
        teams = tuple(finder.tree(count).teams)
        layouts, options = self._only(teams), []
        for start in [here, layouts.land.lifted(goal.places)] if goal else [here]:
            yield
            options += [Goal(x[:, :2], teams) for x in layouts.nearest_cures(start, grid.places)]
        relays = yield from layouts._improving(here, grid.places, 1)
        options.append(Goal(relays[:, :2], teams))
        for attempt in range(TREES):
            tree = finder.tree(count, None if attempt else to_relays)
            layouts = self._only(teams := tuple(tree.teams))
            # Relays that the tree does not need start from where they are.
            start = layouts.land.lifted(nearest_first(self.present, grid.places[tree.places, :2]))
            start = yield from self._untangling(layouts, start)
            relays = yield from layouts._improving(start, grid.places, 1, ONLY_IF_NEEDED)
            options.append(Goal(relays[:, :2], teams))
            relays = yield from layouts._improving(start, grid.places, SWEEPS)
            relays = layouts.land.lifted(nearest_first(self.present, relays[:, :2]))
            relays = yield from self._untangling(layouts, relays)
            options.append(Goal(relays[:, :2], teams))
        return options

    def _share(self, goal: Goal) -> float:
        """Return the share of the coming time for which a goal is forecast to join its teams."""
        if self.forecast is None or not goal.teams:
            return 1.0
        if (key := (goal.teams, goal.places.tobytes())) not in self._shares:
            self._shares[key] = self.forecast.only(list(goal.teams)).share(goal.places)
        return self._shares[key]

    def _mending(self, goal: Goal, relays: int) -> Steps[Goal]:
        """Return the goal with up to so many relays at places that keep its teams joined longer."""
        if self.forecast is None or self._share(goal) > 1 - WORTH_A_CHANGE:
            return goal
        places, forecast = goal.places, self.forecast.only(list(goal.teams))
        for row in self.random.permutation(len(places))[:relays].tolist():
            yield
            places = forecast.improved(places, row, self.random)
        return goal if places is goal.places else replace(goal, places=places)

    def _forecast_shortfalls(self, options: list[Goal], held: Goal) -> Steps[dict[Goal, float]]:
        """Return the options, the `held` goal and mended copies of the best two options.

        Each comes with how far its forecast is clearly behind the best for as many teams.
        """
        shares = {}
        for each in options:
            yield
            shares[each] = self._share(each)
        for each in sorted(options, key=lambda each: (len(each.teams), shares[each]))[-2:]:
            mended = yield from self._mending(each, MOST_MENDED)
            shares[mended] = self._share(mended)
        shares[held] = self._share(held) + AS_GOOD * bool(self.forecast)
        best = {len(each.teams): shares[each] for each in sorted(shares, key=shares.__getitem__)}
        return {each: max(best[len(each.teams)] - shares[each] - AS_GOOD, 0.0) for each in shares}

    @staticmethod
    def _untangling(layouts: Layouts, relays: Array) -> Steps[Array]:
        """Swap a relay that is deaf to another with a third, if that helps."""
        if layouts.deaf is None:
            return relays
        best, deaf = (layouts.lambda2(relays), relays), np.array(layouts.deaf.any(axis=1))
        pairs = (pair for pair in combinations(range(len(relays)), 2) if deaf[list(pair)].any())
        for a, b in islice(pairs, MOST_SWAPS):
            yield
            swapped = relays.copy()
            swapped[[a, b]] = relays[[b, a]]
            best = max(best, (layouts.lambda2(swapped), swapped), key=lambda each: each[0])
        return best[1]

    def _joined(self, places: Array) -> tuple[int, ...]:
        """Return the largest group of teams that relays at these places join."""
        layouts = self.moves.layouts
        linked = layouts.lengths(layouts.land.lifted(places)) <= layouts.land.reach
        groups = layouts.groups(linked)[:, : len(layouts.teams)]
        return tuple(np.flatnonzero(groups[groups.sum(axis=1).argmax()]).tolist())

    def _only(self, teams: tuple[int, ...]) -> Layouts:
        if teams == tuple(range(len(self.moves.layouts.teams))):
            return self.moves.layouts
        return replace(self.moves.layouts, teams=self.moves.layouts.teams[list(teams) or [0]])

    def _limits(self, risk: Risk) -> list[float]:
        land = self.moves.layouts.land
        return [land.safe_reach, land.reach] if risk is Risk.NOTHING else [land.reach]

    def _trying(self, goal: Goal, risk: Risk) -> Steps[bool]:
        return self.moves._trying(self.present, goal.places, self._limits(risk))
