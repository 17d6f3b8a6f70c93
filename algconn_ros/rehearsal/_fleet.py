"""`--fleet`: rehearses the day with ever other numbers of aircraft and packs."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from algconn_ros.rehearsal._api import Job, Outcome
from algconn_ros.scenario.base import MAX_UAVS
from algconn_ros.scenario.changes import overridden, validate
from algconn_ros.scenario.model import Scenario

MOST_OVER_THE_BOUND = 6
"""If so many aircraft more than the bound still leave a station empty, more will not help."""

Fly = Callable[[Job, str], Outcome]
"""Flies a job's runs, given words for its progress."""


def with_fleet(scenario: Scenario, aircraft: int, packs: int | None) -> Scenario:
    """Return the scenario with other numbers."""
    spare_names = (
        f"uav{k + 1}" for k in range(2 * MAX_UAVS) if f"uav{k + 1}" not in scenario.names
    )
    names = [*scenario.names, *spare_names][:aircraft]
    plain = validate(scenario.model_dump() | {"uavs": list(scenario.names), "vehicles": {}})
    values = overridden(plain, {"uavs": names}).model_dump()
    values["vehicles"] = scenario.vehicles.model_dump()
    if scenario.vehicles.profile == "mavlink":  # a rehearsal opens no connection, but needs names
        for number, uav in enumerate(values["uavs"]):
            uav["connection"] = f"udpin:127.0.0.1:{14550 + number}"
    values["base"]["packs"] = packs
    return validate(values)


def fewest(job: Job, fly: Fly) -> Outcome:
    """Return the runs of the smallest fleet found that is enough for the day.

    If none is found, they are those of the largest that was tried.
    """

    @cache
    def tried(aircraft: int, packs: int | None, whole: bool) -> Outcome:
        trial = replace(
            job, scenario=with_fleet(job.scenario, aircraft, packs), until_short=not whole
        )
        return fly(trial, f"{aircraft} aircraft" + (f", {packs} packs" if packs else ""))

    def most(outcome: Outcome, key: str) -> int:
        return max((day[key] for day in outcome.days.values()), default=1)

    def enough(outcome: Outcome) -> bool:
        return not outcome.trouble and all(day["enough"] for day in outcome.days.values())

    given = len(job.scenario.uavs)
    best = first = tried(given, None, True)  # this shows the stations, and so the bound
    least = min(most(first, "least_aircraft"), given if enough(first) else MAX_UAVS)
    counts = range(least, min(least + MOST_OVER_THE_BOUND, MAX_UAVS) + 1)
    for aircraft in () if first.trouble else counts:
        best = tried(aircraft, None, aircraft in (given, counts[-1]))
        if enough(best) or best.trouble:
            break
    if not enough(best):
        return best
    # With as many packs as were ever in use at once, the day is the same. Fewer may mean waiting.
    # Each trial may take a whole day, so the range is halved.
    too_few = max(most(best, "least_packs"), aircraft) - 1
    while (packs := (too_few + most(best, "packs")) // 2) > too_few:
        if enough(trial := tried(aircraft, packs, False)):
            best = trial
        elif trial.trouble:
            return replace(best, trouble=trial.trouble, interrupted=trial.interrupted)
        else:
            too_few = packs
    return best
