"""The one account of a flight: its failures, its gaps and its figures, from samples in time.

The terminal, the report and the export feed it what the monitor heard (`_account_feed.py`), and a
rehearsal's row feeds it the simulator's truth. `_account_words.py` puts it into words. A sample
stands until the next one, so every share is one of seconds, however unevenly the samples come.
"""

import math
from bisect import insort
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from algconn_ros.backbone.monitoring.team_statistics import TeamTally
from algconn_ros.scenario.model import Scenario
from algconn_ros.words import listed

STARTS = PLANNER_READY, UAVS_UP, WAITED_ENOUGH = (
    "the planner is ready",
    "the UAVs are up",
    "the planner is still not ready",
)
"""The event at scenario time 0 begins with one of these. Stored logs rely on the very words."""
EARLY = 0.05
"""Seconds. An event this long before the start has a negative time in the report. The terminal and
the live page say "before", since they show it while the start is not known yet."""
GOOD_END, BAD_END, NOT_LANDED = "outcome", "bad outcome", "not landed"
"""The kinds of the mission's last events."""

Pair = tuple[str, str]


class Sample(NamedTuple):
    """One look at the network.

    Attributes:
        lambda2: Of the backbone; None while there is none to speak of.
        whole: Whether every failure so far has been made good.
        planned_at: When the plan in force was made.
        groups: For each team, a number that it shares with those that it reaches.
        served: The teams that have a UAV within reach.
    """

    lambda2: float | None
    whole: bool
    planned_at: float
    groups: tuple[int, ...] = ()
    served: tuple[str, ...] = ()
    consensus_error: float = math.inf
    power: float = 0.0
    power_limit: float | None = None


@dataclass(eq=False)
class Failure:
    """Links that went down while in use, or UAVs that fell silent, with their links."""

    time: float
    links: set[Pair]
    uavs: set[str] = field(default_factory=set)
    repaired_at: float | None = None

    def __str__(self) -> str:
        others = ["-".join(link) for link in sorted(self.links) if self.uavs.isdisjoint(link)]
        words = [f"{listed(sorted(self.uavs))} fell silent"] if self.uavs else []
        if others:
            words.append(f"{'links' if len(others) > 1 else 'link'} {listed(others)} failed")
        return ", and ".join(words)


class Lack(StrEnum):
    """What is amiss during a gap."""

    SPLIT = "split"
    CUT_OFF = "cut off"
    SILENT = "silent"
    POWER = "over its limit"
    UNKNOWN = "not known"
    UNPLANNED = "without a plan"


@dataclass
class Gap:
    """A time in which something was amiss with `who`: a team, a UAV, or "" for the network.

    Attributes:
        first: Whether it had never been well before, as while the relays fly out.
        mended: False if it lasted until the figures end.
    """

    lack: Lack
    who: str
    cause: Failure | str
    start: float
    end: float
    first: bool
    mended: bool = False

    @property
    def seconds(self) -> float:
        """How long it lasted."""
        return self.end - self.start


Lacks = Mapping[tuple[Lack, str], Failure | str]
"""The cause of each thing that is amiss."""


class Account:
    """Its figures hold for the time up to `end`.

    Attributes:
        spans: The start and the end of each time that the figures cover.
        last: The latest sample, which is that of `sampled_at`.
        served: For each team, the seconds in which it had a UAV within reach.
        least_error: The least consensus error; infinite if there never was a formation.
        peak_power: The highest share of its limit that the power reached.
        not_landed: In words, who was told to land and is not known to be down.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.teams = scenario, TeamTally(scenario)
        self.failures: list[Failure] = []
        self.gaps: list[Gap] = []
        self.spans: list[list[float]] = []
        self.last: Sample | None = None
        self.served = dict.fromkeys((team.name for team in scenario.clusters), 0.0)
        self.lambda2_min = self.least_error = self.closest_pair = math.inf
        self.end = self.sampled_at = self.peak_power = self.noise_db = 0.0
        self.plans, self.not_landed = 0, ""
        self._standing: Sample | None = None
        self._lambda2_sum = self._lambda2_seconds = 0.0
        self._unrepaired: list[Failure] = []
        self._broken_plan: float | None = None
        self._open: dict[tuple[Lack, str], Gap] = {}
        self._never_well: set[tuple[Lack, str]] | None = None

    @property
    def seconds(self) -> float:
        """The time that the figures cover."""
        return sum(end - start for start, end in self.spans)

    @property
    def lambda2_mean(self) -> float | None:
        """The mean over time."""
        return self._lambda2_sum / self._lambda2_seconds if self._lambda2_seconds else None

    @property
    def longest_repair(self) -> float | None:
        """The longest time to repair; None without a failure."""
        return max(map(self.time_to_repair, self.failures), default=None)

    @property
    def broken(self) -> bool:
        """Whether a failure has not been repaired yet."""
        return bool(self._unrepaired)

    def time_to_repair(self, failure: Failure) -> float:
        """Return the seconds from a failure until the network was whole, or else until the end."""
        return (self.end if failure.repaired_at is None else failure.repaired_at) - failure.time

    def gaps_of(self, lack: Lack, who: str | None = None) -> list[Gap]:
        """Return the gaps of one kind."""
        return [gap for gap in self.gaps if gap.lack is lack and who in (None, gap.who)]

    def fail(self, failure: Failure, parts: Sequence[Failure] = ()) -> None:
        """Note a failure, before the sample that shows it. It takes the place of its `parts`."""
        for part in parts:
            failure.time = min(failure.time, part.time)
            failure.links |= part.links
            self.failures.remove(part)
        for gap in self.gaps if parts else ():
            gap.cause = failure if gap.cause in parts else gap.cause
        insort(self.failures, failure, key=lambda each: each.time)
        self._unrepaired = [*(each for each in self._unrepaired if each not in parts), failure]

    def add(self, time: float, sample: Sample, lacks: Lacks | None = None) -> None:
        """Take the next sample."""
        self.advance(time)
        if self._standing is None:
            self.spans.append([time, time])
            for gap in self.gaps:  # those that a pause broke off did not last until the end
                gap.mended = True
        self.last = self._standing = sample
        self.sampled_at = time
        self.teams._look(sample.groups)
        if sample.lambda2 is not None:
            self.lambda2_min = min(self.lambda2_min, sample.lambda2)
        self.least_error = min(self.least_error, sample.consensus_error)
        if sample.power_limit:
            self.peak_power = max(self.peak_power, sample.power / sample.power_limit)
        self._follow_repairs(time, sample)
        if lacks is not None:
            self._never_well = set(lacks) if self._never_well is None else self._never_well
            self._never_well &= lacks.keys()
            self._follow_gaps(lacks, mended=True)

    def pause(self, time: float, lacks: Lacks | None = None) -> None:
        """Count nothing from now until the next sample."""
        self.advance(time)
        self._standing = None
        self._follow_gaps(lacks or {}, mended=False)

    def advance(self, time: float) -> None:
        """Let the last sample stand until then."""
        seconds, self.end = time - self.end, time
        for gap in self._open.values():
            gap.end = time
        if (sample := self._standing) is None:
            return
        self.spans[-1][1] = time
        self.teams._count(seconds)
        for name in self.served.keys() & sample.served:
            self.served[name] += seconds
        if sample.lambda2 is not None:
            self._lambda2_sum += sample.lambda2 * seconds
            self._lambda2_seconds += seconds

    def _follow_repairs(self, time: float, sample: Sample) -> None:
        if not sample.whole:
            self._broken_plan = sample.planned_at
            return
        for failure in self._unrepaired:
            # A plan takes less time than lies between two samples, so its own time counts.
            by_plan = failure.time <= sample.planned_at != self._broken_plan
            failure.repaired_at = sample.planned_at if by_plan else time
        self._unrepaired = []

    def _follow_gaps(self, lacks: Lacks, *, mended: bool) -> None:
        for key in [key for key in self._open if key not in lacks]:
            gap = self._open.pop(key)
            gap.mended = mended
            if gap.seconds <= 0:  # it was over before the scenario time began
                self.gaps.remove(gap)
        for key, cause in lacks.items():
            if key not in self._open:
                first = key in (self._never_well or ())
                since = self.end
                if key[0] is Lack.SILENT and isinstance(cause, Failure):
                    # A UAV has been silent for a while by the time that it counts as such.
                    since = max(cause.time, self.spans[-1][0])
                self._open[key] = Gap(*key, cause, since, self.end, first)
                self.gaps.append(self._open[key])
