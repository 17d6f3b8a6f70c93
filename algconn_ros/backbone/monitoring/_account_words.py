"""A flight's account in words. The terminal and the report both print these very ones."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from algconn_ros.backbone.monitoring._account import Account, Failure, Gap, Lack
from algconn_ros.formation._power_margins import TOLERATED
from algconn_ros.scenario.model import Scenario
from algconn_ros.words import amount, counted, listed

IN_FORMATION = 0.25
"""The swarm is in formation when its consensus error is below this times √n metres, plus
what the error of its positions accounts for."""
NOTABLE_DB = 0.5
"""Less noise than this is not worth a mention."""
BRIEF = 5.0
"""Seconds. Gaps of one kind that add up to more spoil the outcome: a repair is promised in this."""
MOST_LINES = 5
"""Of failures, and of gaps, in the terminal."""


@dataclass(frozen=True)
class Headline:
    """A figure with its context. `alarming` ones stand out."""

    title: str
    value: str
    note: str
    alarming: bool = False


class Outcome(NamedTuple):
    """How the flight went, in a sentence or two."""

    good: bool
    words: str


def formation_threshold(scenario: Scenario) -> float:
    """Return the consensus error under which the swarm is in formation."""
    # Noise of σ on each of three axes alone gives an error of σ·√(3n).
    each = IN_FORMATION + 2 * scenario.vehicles.position_error
    return each * math.sqrt(len(scenario.uavs)) * scenario.placement_mode.error_slack


def never_formed(account: Account, *, time_ran_out: bool) -> str:
    """Return a complaint if the swarm has at no time been in formation; else ""."""
    threshold = formation_threshold(account.scenario)
    # A base sends up only the relays that are needed, and a single one has no formation.
    if account.least_error < threshold or (account.scenario.base and _alone(account)):
        return ""
    if not time_ran_out:
        return "the run was ended before the swarm had reached its formation"
    words = "the swarm never reached its formation"
    if math.isinf(account.least_error):
        return words
    return (
        f"{words}: the consensus error was {account.least_error:.2f} m at best, "
        f"and {threshold:.2f} m would do; is the duration too short?"
    )


def outcome(account: Account) -> Outcome:
    """Return what went wrong, the worst first, or else that nothing did."""
    if troubles := [words for words in _troubles(account) if words]:
        return Outcome(False, f"The flight had trouble: {'; '.join(troubles)}.")
    words, longest = "The flight went well: ", account.longest_repair
    if not account.seconds or never_formed(account, time_ran_out=False):
        words = "The flight was ended before the swarm had reached its formation: "
    if longest is None:
        words += "no link or UAV failed."
    elif len(account.failures) == 1:
        words += f"its one failure was repaired in {duration(longest)}."
    else:
        words += f"its {len(account.failures):,} failures were each repaired within "
        words += f"{duration(longest)}."
    if _joins_teams(account):
        words += f" All teams were joined for {_of(account.teams._joined_seconds, account)}."
    elif missed := [name for name, seconds in account.served.items() if not seconds]:
        words += f" In its {account.seconds:,.1f} s, no UAV served {listed(missed)}."
    elif account.served:
        words += " Every team was served."
    if unknown := _total(account.gaps_of(Lack.UNKNOWN)):
        words += f" But nothing is known of {duration(unknown)}."
    return Outcome(True, words)


def figures(account: Account) -> list[Headline]:
    """Return the figures that there is data for."""
    scenario, last, longest = account.scenario, account.last, account.longest_repair
    if last is None:
        return []
    splits = account.gaps_of(Lack.SPLIT)
    state = f"split for {_total(splits):,.1f} s in all" if splits else "never split"
    if account.noise_db >= NOTABLE_DB:
        state += f"; reports scatter by {account.noise_db:.1f} dB"
    lambda2 = ("none", f"one UAV alone served at the end; {state}")
    if last.lambda2 is not None:
        lambda2 = f"{last.lambda2:.4g}", f"at the end; {state}"
    found = [
        Headline("Backbone λ2", *lambda2, bool(_split(account))),
        Headline(
            "Failures",
            f"{len(account.failures):,}",
            f"{counted(account.plans, 'plan')} in all",
            bool(_silence(account)),
        ),
    ]
    if longest is not None:
        note = "from the failure until the network was whole"
        note += "; the longest" if len(account.failures) > 1 else ""
        value = duration(longest)
        if account.broken:
            value, note = f"over {value}", "the network was not whole again by the end"
        found.append(Headline("Time to repair", value, note, bool(_slow_repair(account))))
    error = (f"{last.consensus_error:,.2f} m", "at the end")
    if math.isinf(last.consensus_error):
        formed = math.isfinite(account.least_error) or _alone(account)
        error = "none", "at the end" if formed else "there was no formation yet"
    found.append(Headline("Consensus error", *error, bool(_unformed(account))))
    note = "at the end; no limit"
    if last.power_limit:
        note = f"at the end; limit {amount(last.power_limit)}, "
        note += f"at most {account.peak_power:.2f} times that"
    found.append(Headline("Power", amount(last.power), note, bool(_power(account))))
    if math.isfinite(account.closest_pair):
        value, note = f"{account.closest_pair:.1f} m", f"{scenario.formation.safe_distance:g} m"
        found.append(Headline("Closest pair", value, f"safe: {note}", bool(_too_close(account))))
    if _joins_teams(account):
        joined, end = account.teams._joined_seconds, "joined" if account.teams._joined else "not so"
        note = f"{joined:,.1f} of {account.seconds:,.1f} s; {end} at the end"
        value = percent(joined, account.seconds)
        found.append(Headline("All teams joined", value, note, bool(_cut_off(account))))
    elif seconds := account.served.values():
        value = f"{sum(map(bool, seconds))} of {len(seconds)}"
        note = f"the least for {_of(min(seconds), account)}"
        note += "" if scenario.placement_mode.joins_teams else "; a sweep serves them in turn"
        found.append(Headline("Teams served", value, note, bool(_unserved(account))))
    return found


def summary(account: Account) -> list[str]:
    """Return the terminal's closing lines. The second is the outcome."""
    lines = [f"Summary of {account.scenario.name}: {extent(account)}", outcome(account).words]
    lines += [f"{each.title:<17} {each.value} ({each.note})" for each in figures(account)]
    if account.last:
        lines.append("λ2 says how well the links hold together: 0 is split, and higher is better.")
    failures = [f"{each.time:6.1f} s  {each}: {repair(account, each)}" for each in account.failures]
    longest = sorted(account.gaps, key=lambda gap: -gap.seconds)[:MOST_LINES]
    gaps = [
        f"{gap.start:6.1f} s  {amiss(gap)} for {duration(gap.seconds)}: {cause(gap)}"
        for gap in sorted(longest, key=lambda gap: gap.start)
    ]
    for title, which, shown, count in (
        ("Failures", "first", failures[:MOST_LINES], len(failures)),
        ("Gaps", "longest", gaps, len(account.gaps)),
    ):
        some = f", the {which} {len(shown)} of {count:,}" if count > len(shown) else ""
        lines += [f"{title}{some}:", *shown] if shown else []
    return lines[:1] + [f"  {line}" for line in lines[1:]]


def extent(account: Account) -> str:
    """Return such as "8 UAVs, 110 s"."""
    return f"{counted(len(account.scenario.uavs), 'UAV')}, {account.end:,.0f} s"


def repair(account: Account, failure: Failure) -> str:
    """Return how a failure ended."""
    if failure.repaired_at is None:
        return "not repaired by the end"
    return f"repaired in {duration(account.time_to_repair(failure))}"


def amiss(gap: Gap) -> str:
    """Return such as "ridge team was cut off"."""
    subjects = {Lack.POWER: "the power", Lack.UNKNOWN: "the network's state"}
    return f"{gap.who or subjects.get(gap.lack, 'the backbone')} was {gap.lack}"


def cause(gap: Gap) -> str:
    """Return why a gap began."""
    if isinstance(gap.cause, Failure):
        return "its poses and reports stopped" if gap.lack is Lack.SILENT else str(gap.cause)
    at_first = gap.first and gap.lack in (Lack.CUT_OFF, Lack.SPLIT)
    return f"at the start, {gap.cause}" if at_first else gap.cause


def duration(seconds: float) -> str:
    """Return such as "0.03 s" or "11.6 s"."""
    if seconds < 0.01:
        return "under 0.01 s"
    return f"{seconds:.2f} s" if seconds < 1 else f"{seconds:,.1f} s"


def percent(part: float, whole: float) -> str:
    """Return a share. Only all of it is 100 %, and only none of it is 0 %."""
    share = round(100 * part / whole, 6) if whole else 0.0
    return f"{share:.0f} %" if share in (0, 100) else f"{min(max(share, 0.1), 99.9):.1f} %"


def _troubles(account: Account) -> Iterator[str]:
    if account.last is None:
        yield "no plan was made, so check that the UAVs' topics are heard (see /diagnostics)"
    else:
        checks = _too_close, _silence, _cut_off, _split, _power, _unserved, _unformed, _unknown
        yield from (check(account) for check in checks)
        for gap in account.gaps_of(Lack.UNPLANNED):
            if gap.seconds > max(account.end / 2, BRIEF):
                yield f"the first plan came only after {duration(gap.seconds)}"
        if not (_cut_off(account) or _split(account)):  # these say more of the same
            yield _slow_repair(account)
    if account.not_landed:
        yield f"{account.not_landed.removeprefix('did not land: ')} did not land"


def _too_close(account: Account) -> str:
    closest, safe = account.closest_pair, account.scenario.formation.safe_distance
    return f"two UAVs came within {closest:.1f} m, and {safe:g} m is safe" if closest < safe else ""


def _silence(account: Account) -> str:
    return _worst(account, [account.gaps_of(Lack.SILENT, name) for name in account.scenario.names])


def _cut_off(account: Account) -> str:
    of_teams = (account.gaps_of(Lack.CUT_OFF, name) for name in account.served)
    return _worst(account, [gaps for gaps in of_teams if _serious(account, gaps)])


def _split(account: Account) -> str:
    gaps = account.gaps_of(Lack.SPLIT)
    return _worst(account, [gaps]) if _serious(account, gaps) else ""


def _power(account: Account) -> str:
    gaps = account.gaps_of(Lack.POWER)
    if account.peak_power <= TOLERATED and not _serious(account, gaps):
        return ""
    return (
        f"the power reached {account.peak_power:.2f} times its limit, "
        f"and was over it for {duration(_total(gaps))}"
    )


def _unserved(account: Account) -> str:
    missed = [name for name, seconds in account.served.items() if not seconds]
    if _joins_teams(account) or not (missed and _ran_out(account)):
        return ""
    return f"in {account.seconds:,.1f} s, no UAV served {listed(missed)}"


def _unformed(account: Account) -> str:
    return never_formed(account, time_ran_out=True).partition(":")[0] if _ran_out(account) else ""


def _unknown(account: Account) -> str:
    seconds = _total(account.gaps_of(Lack.UNKNOWN))
    words = f"nothing is known of {duration(seconds)}, in which the monitor was not heard"
    return words if seconds > BRIEF else ""


def _slow_repair(account: Account) -> str:
    if account.broken:
        return "the network was not whole again by the end"
    longest = account.longest_repair or 0.0
    return f"a repair took {duration(longest)}" if longest > BRIEF else ""


def _serious(account: Account, gaps: Sequence[Gap]) -> bool:
    """Say whether gaps spoil the outcome. The first flight out may take up to half of the time."""
    later = _total([gap for gap in gaps if not gap.first])
    lasting = any(not gap.mended and (_ran_out(account) or not gap.first) for gap in gaps[-1:])
    return lasting or later > BRIEF or _total(gaps) > max(account.seconds / 2, BRIEF)


def _worst(account: Account, each: Sequence[Sequence[Gap]]) -> str:
    """Return words on whoever had the longest gaps, and the names of the others."""
    ranked = sorted(filter(None, each), key=_total, reverse=True)
    if not ranked:
        return ""
    gaps, others = ranked[0], [gaps[0].who for gaps in ranked[1:]]
    words = f"{amiss(gaps[0])} for {_of(_total(gaps), account)}"
    words += "" if gaps[-1].mended else ", up to the end"
    return words + (f", and for a time also {listed(others)}" if others else "")


def _of(seconds: float, account: Account) -> str:
    return f"{seconds:,.1f} of {account.seconds:,.1f} s"


def _total(gaps: Sequence[Gap]) -> float:
    return sum(gap.seconds for gap in gaps)


def _alone(account: Account) -> bool:
    """Say whether one UAV alone served at the end."""
    return account.last is not None and account.last.lambda2 is None


def _ran_out(account: Account) -> bool:
    return account.end >= (account.scenario.duration or math.inf)


def _joins_teams(account: Account) -> bool:
    """Say whether the relays were to join teams, and the log tells whether they did."""
    relays = account.scenario.placement_mode.joins_teams
    return relays and len(account.served) > 1 and bool(account.teams._seconds)
