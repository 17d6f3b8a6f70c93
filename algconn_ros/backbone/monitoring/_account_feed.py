"""Turns what the ground hears into the account's samples: in flight, and later from the log.

Both hear the same messages, but not always in the same order. So each is dated by its stamp, and
they are taken in the order of their dates.
"""

import heapq
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from algconn_ros.backbone.messages import Event, Mode
from algconn_ros.backbone.monitoring._account import (
    NOT_LANDED,
    Account,
    Failure,
    Gap,
    Lack,
    Pair,
    Sample,
)
from algconn_ros.backbone.monitoring.team_connectivity import _cut_off, _obstacle
from algconn_ros.backbone.plan import edges_of
from algconn_ros.scenario.model import Scenario

LONGEST_DELAY = 2.0
"""Seconds. A stamp that is further from the time of receipt is of another clock, and not used."""
NOTICE_SECONDS = 1.0
"""The planner and the monitor each notice a failure, or an order, within this of each other."""
UNHEARD_SECONDS = 2.0
"""The monitor reports ten times a second. After so long without, nothing is known."""
NEAR_THE_GROUND = 2.0
"""Metres. A UAV that was told to land and falls silent this near the altitude of its start has been
switched off. One far below that is over a valley, and may well be flying."""


class Orders(NamedTuple):
    """Whether the whole swarm is to land or to hold, and the single UAVs that are to land."""

    all_land: bool = False
    all_hold: bool = False
    landing: frozenset[str] = frozenset()


class Planned(NamedTuple):
    """A plan."""

    revision: int
    links: frozenset[Pair]
    power_limit: float | None


class Parked(NamedTuple):
    """An agent's word on whether each of its UAVs has landed at the base."""

    by_name: Mapping[str, bool]


class Heard(NamedTuple):
    """The altitude of each UAV that is heard."""

    altitudes: Mapping[str, float]


class Reading(NamedTuple):
    """One of the monitor's; msg/Health.msg describes the fields."""

    revision: int
    connected: bool
    lambda2: float
    consensus_error: float
    power: float
    closest_pair: float
    noise_db: float
    failed: frozenset[Pair]
    served: tuple[str, ...]
    groups: tuple[int, ...]


Entry = Orders | Event | Planned | Parked | Heard | Reading
_RANKS = {kind: rank for rank, kind in enumerate((Orders, Event, Planned, Parked, Heard, Reading))}
"""Of entries with one date, the cause goes before the effect."""
_NONE: frozenset[Any] = frozenset()


def orders_of(mode: Any, names: Sequence[str] = ()) -> Orders:
    """Return what the account needs of a `FlightMode`, or of its message in any release."""
    landing = (names[each] if names else each for each in getattr(mode, "landing", ()))
    all_land = mode.mode == Mode.LAND or getattr(mode, "resumes_landing", False)
    return Orders(all_land, mode.mode == Mode.HOLD, frozenset(landing))


def pairs(links: Any) -> frozenset[Pair]:
    """Return links, each of which begins with its two ends, whichever way round."""
    return frozenset((min(a, b), max(a, b)) for a, b, *_ in links) or _NONE


def named(weights: Any, names: Sequence[str]) -> frozenset[Pair]:
    """Return the links in a matrix."""
    return pairs((names[i], names[j]) for i, j in edges_of(weights)) if weights.any() else _NONE


def reading_of(health: Any, names: Sequence[str] = ()) -> Reading:
    """Return what the account needs of a `Health`, or of its message in any release."""
    return Reading(
        health.revision,
        health.connected,
        health.lambda2,
        health.consensus_error,
        health.power,
        health.closest_pair,
        getattr(health, "noise_db", 0.0),
        named(health.failed, names)
        if hasattr(health, "failed")
        else pairs((link.a, link.b) for link in getattr(health, "failed_links", ())),
        tuple(health.clusters_served),
        tuple(getattr(health, "team_groups", ())),
    )


def is_placed(consensus_error: float, scenario: Scenario) -> bool:
    """Say whether there is a formation. Until then the error is 0, as it always is for one UAV."""
    return consensus_error > 0 or len(scenario.uavs) == 1


class Feed:
    """Keeps an account, which covers the scenario's duration, less the landings of all."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._account = scenario, Account(scenario)
        self._duration = scenario.duration or math.inf
        self._ground = {uav.name: uav.origin[2] for uav in scenario.uavs}
        self._waiting: list[tuple[float, int, int, Entry]] = []
        self._numbers = itertools.count()
        self._orders, self._plan = Orders(), Planned(0, _NONE, scenario.network.max_power)
        self._plans: dict[int, tuple[float, Planned]] = {}
        self._altitudes: dict[str, float] = {}
        self._parked: dict[str, bool] = {}
        self._unheard: set[str] = set()
        self._known_failed, self._silent = _NONE, set[str]()
        self._cut_off_anyway: set[str] = set()
        self._left: tuple[float, frozenset[str]] = -math.inf, _NONE
        self._alarms: list[float] = []
        self._read_at = math.inf

    def hear(self, time: float, entry: Entry) -> None:
        """Take an entry. All that came before the scenario time began counts as at 0."""
        time = round(max(time, 0.0), 3)
        heapq.heappush(self._waiting, (time, _RANKS[type(entry)], next(self._numbers), entry))
        self._take_until(max(time - 2 * LONGEST_DELAY, 0.0))

    def account(self, time: float) -> Account:
        """Return the account of the flight up to this time."""
        self._take_until(math.inf)
        if not self._orders.all_land:
            self._advance(round(time, 3))
        return self._account

    def _take_until(self, limit: float) -> None:
        while self._waiting and self._waiting[0][0] <= limit:
            time, _, _, entry = heapq.heappop(self._waiting)
            time = max(time, self._account.end)
            if isinstance(entry, Reading):
                self._on_reading(time, entry)
            elif isinstance(entry, Heard):
                self._altitudes |= entry.altitudes
                self._unheard = self._ground.keys() - entry.altitudes.keys()
            elif isinstance(entry, Parked):
                self._parked |= entry.by_name
            elif isinstance(entry, Planned):
                self._plans[entry.revision] = time, entry
            elif isinstance(entry, Orders):
                self._on_orders(time, entry)
            elif entry.kind == "failure":
                self._alarms.append(time)
            elif entry.kind == NOT_LANDED:
                self._account.not_landed = entry.text

    def _advance(self, time: float) -> None:
        account, time = self._account, min(time, self._duration)
        if time - self._read_at > UNHEARD_SECONDS:
            lacks = {(Lack.UNKNOWN, ""): "nothing came from the monitor"}
            account.pause(max(self._read_at, account.end), lacks)
        account.advance(max(time, account.end))

    def _on_orders(self, time: float, orders: Orders) -> None:
        if orders.all_land and not self._orders.all_land:
            self._advance(time)
            self._account.pause(self._account.end)
        elif self._orders.all_land and not orders.all_land:
            self._read_at = time
        if leaving := orders.landing - self._orders.landing:
            self._left = time, leaving
        self._orders = orders

    def _is_down(self, name: str) -> bool:
        ground = self._ground[name]
        low = abs(self._altitudes.get(name, ground) - ground) < NEAR_THE_GROUND
        return self._parked.get(name, False) or (low and name in self._orders.landing)

    def _on_reading(self, time: float, reading: Reading) -> None:
        account = self._account
        account.closest_pair = min(account.closest_pair, reading.closest_pair)
        if not reading.revision or self._orders.all_land or time >= self._duration:
            self._known_failed = reading.failed  # links that fade in a landing are no failures
            return
        if account.last is None and not account.gaps and time > UNHEARD_SECONDS:
            why = "the first plan had not come yet"
            account.gaps.append(Gap(Lack.UNPLANNED, "", why, 0.0, time, first=True, mended=True))
        self._advance(time)
        self._read_at, account.plans, account.noise_db = time, reading.revision, reading.noise_db
        if time and not reading.connected and time - self._left[0] < NOTICE_SECONDS:
            return  # earlier releases logged a split until the plan did without a UAV that left
        planned_at, self._plan = self._plans.get(reading.revision, (-math.inf, self._plan))
        self._plans = {k: plan for k, plan in self._plans.items() if k >= reading.revision}
        teams = zip(self._scenario.clusters, _cut_off(reading.groups), strict=False)
        cut_off = [team.name for team, is_cut in teams if is_cut]
        if not self._scenario.placement_mode.joins_teams:  # a sweep is not meant to join them
            cut_off = []
        self._note_failures(time, reading)
        if not account.broken:
            self._cut_off_anyway = set(cut_off)
        placed = is_placed(reading.consensus_error, self._scenario)
        sample = Sample(
            None if reading.connected and not reading.lambda2 else reading.lambda2,  # of one UAV
            reading.connected
            and self._plan.links.isdisjoint(reading.failed)
            and self._cut_off_anyway.issuperset(cut_off),
            planned_at,
            reading.groups,
            reading.served,
            reading.consensus_error if placed else math.inf,
            reading.power,
            self._plan.power_limit,
        )
        account.add(time, sample, self._lacks(time, reading, cut_off))

    def _note_failures(self, time: float, reading: Reading) -> None:
        account, excused = self._account, self._orders.landing | self._silent
        silent = {name for name in self._unheard if not self._is_down(name)}
        links = {link for link in reading.failed - self._known_failed if excused.isdisjoint(link)}
        uavs = (silent - self._silent) & self._altitudes.keys()
        self._known_failed, self._silent = reading.failed, silent
        self._alarms = [at for at in self._alarms if time - at <= NOTICE_SECONDS]
        if not (time and (links or uavs)):
            return
        # A UAV's links are missed one by one, and before the UAV itself. That is one failure.
        since = time - self._scenario.planning.pose_timeout - NOTICE_SECONDS
        recent = itertools.takewhile(lambda each: each.time >= since, reversed(account.failures))
        parts = [each for each in recent if _is_part_of(each, links, uavs)]
        after = account.failures[-1].time if account.failures else 0.0
        began = min([time, *(at for at in self._alarms if at > after)])
        account.fail(Failure(began, links, uavs), parts)
        self._alarms = []

    def _lacks(
        self, time: float, reading: Reading, cut_off: Sequence[str]
    ) -> dict[tuple[Lack, str], Failure | str]:
        cause, limit = self._cause(time), self._plan.power_limit
        lacks: dict[tuple[Lack, str], Failure | str] = {}
        for name in sorted(self._silent):
            lost = next((x for x in reversed(self._account.failures) if name in x.uavs), "")
            lacks[Lack.SILENT, name] = lost or "it was not heard when the counting began"
        if not reading.connected and len(self._orders.landing) < len(self._ground):
            lacks[Lack.SPLIT, ""] = cause or "the working links did not join all UAVs"
        for name in cut_off:
            lacks[Lack.CUT_OFF, name] = cause or _obstacle(served=name in reading.served)
        if limit and reading.power > limit:
            lacks[Lack.POWER, ""] = cause or "the links were too long for their gains"
        return lacks

    def _cause(self, time: float) -> Failure | str:
        """Return what has just happened that explains a new gap; "" if nothing has."""
        account, (left_at, leavers) = self._account, self._left
        lately = time - 2 * NOTICE_SECONDS
        if account.failures and (account.broken or account.failures[-1].time >= lately):
            return account.failures[-1]
        if len(self._orders.landing) == len(self._ground):
            return "no UAV was on duty"
        if time and left_at >= lately:
            return f"{', '.join(sorted(leavers))} left to land"
        return "the UAVs were told to hold" if self._orders.all_hold else ""


def _is_part_of(earlier: Failure, links: set[Pair], uavs: set[str]) -> bool:
    """Say whether the loss of these `uavs`, or else of one UAV, explains a failure and `links`."""
    if earlier.uavs:
        return False
    if uavs:
        return all(not uavs.isdisjoint(link) for link in earlier.links)
    return earlier.repaired_at is None and bool(set.intersection(*map(set, earlier.links | links)))
