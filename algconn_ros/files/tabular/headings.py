"""Which column or attribute is which, and whether its values mean what the flags say."""

import re
from collections.abc import Iterable, Sequence

from algconn_ros.files.link_table import ReadOptions, quoted
from algconn_ros.graph.attributes import likeliest_gains, role, says_decibels
from algconn_ros.words import abridged

__all__ = ["check_meaning", "check_unit", "choices", "columns", "flags_for", "listed", "role"]

_FLAGS = {"a": "--source-column", "b": "--target-column", "gain": "--gain-column"}
_SMALLER_IS_BETTER = re.compile(
    r"(?<![a-z])(?:(?:path|packet|link)?loss(?:es)?(?:db)?|attenuation|dist(?:ances?)?|etx|ett|rtt|"
    r"delays?|latenc(?:y|ies)|lengths?|km|miles|met(?:re|er)s)(?![a-z])"
)
_LARGER_IS_BETTER = re.compile(r"gain|snr|sinr|rssi|signal|capacit|throughput|stiffness|quality")
_QUANTITY = re.compile(r"\d\s*(?:dbm?|km|miles|met(?:re|er)s)(?![a-z])")
"""Such as "at 14 dBm", which tells of the test and not of the values."""

_MOST_LISTED = 10


def choices(reading: ReadOptions) -> dict[str, str | int]:
    """Return what the user chose for each of "a", "b" and "gain"."""
    given = {"a": reading.source_column, "b": reading.target_column, "gain": reading.gain_column}
    return {name: choice for name, choice in given.items() if choice is not None}


def find(choice: str | int, headings: Sequence[str], margin: int = 0) -> int | None:
    """Return the position of a heading, or of a number from 1 that counts `margin` blanks too."""
    text = str(choice).strip()
    folded = [heading.casefold() for heading in headings]
    if text.isascii() and text.isdigit():
        return int(text) - 1 - margin if 0 < int(text[:9]) - margin <= len(headings) else None
    if text in headings:
        return headings.index(text)
    return folded.index(text.casefold()) if text.casefold() in folded else None


def columns(
    headings: Sequence[str], place: str, reading: ReadOptions, margin: int = 0, *, ends: bool = True
) -> dict[str, int]:
    """Return the position of each of "gain", "cost", "fixed" and, with `ends`, "a" and "b"."""
    found: dict[str, int] = {}
    for name, choice in choices(reading).items():
        if name != "gain" and not ends:
            continue
        position = find(choice, headings, margin)
        if position is None:
            there = (
                f"there are {listed(headings)}" if any(headings) else f"there are {len(headings)}"
            )
            raise reading.error(f"{_FLAGS[name]} {choice}: no such column; {there}", place)
        if position in found.values():
            raise reading.error(f"{_FLAGS[name]} {choice}: that column is chosen twice", place)
        found[name] = position
    free = ["" if k in found.values() else heading for k, heading in enumerate(headings)]
    for name in ("a", "b", "gain", "cost", "fixed")[0 if ends else 2 :]:
        fitting = [k for k, heading in enumerate(free) if role(heading) == name]
        if name == "gain":
            smaller = [k for k, heading in enumerate(free) if _smaller_is_better(heading)]
            fitting = (smaller if reading.invert else []) or likeliest_gains(free)
        if name in found or not fitting:
            continue
        if len(fitting) > 1:
            meaning = {"a": "source", "b": "target"}.get(name, name)
            remedy = f"choose with {_FLAGS[name]}" if name in _FLAGS else "rename one"
            both = " and ".join(quoted(headings[k]) for k in fitting[:_MOST_LISTED])
            raise reading.error(f"{both} could each be the {meaning}; {remedy}", place)
        found[name], free[fitting[0]] = fitting[0], ""
    if reading.invert and "gain" not in found and "cost" in found:
        found["gain"] = found.pop("cost")
    return found


def listed(headings: Iterable[str]) -> str:
    """Return headings for a message."""
    return abridged([quoted(heading) for heading in headings if heading], _MOST_LISTED)


def flags_for(headings: Sequence[str]) -> str:
    """Return the flags that would make one of these the gain."""
    if len(headings) == 1:
        name = headings[0] if re.fullmatch(r"[\w.-]{1,40}", headings[0]) else "NAME"
        smaller = _smaller_is_better(headings[0]) or role(headings[0]) == "cost"
        return (
            f"--gain-column {name}" + " --invert" * smaller + " --db" * says_decibels(headings[0])
        )
    return "--gain-column NAME, with --invert if smaller is better"


def check_meaning(
    heading: str, titles: Sequence[str], reading: ReadOptions, *, negative: bool, place: str = ""
) -> None:
    """Refuse values whose heading or title says dB, or that smaller is better, unlike the flags.

    `negative` says that most values are below 0. A loss that is written so is a gain already.
    """
    if reading.as_is:
        return
    titles = [title for title in titles if "linear" not in title.lower()]
    about = [heading, *titles]
    if _LARGER_IS_BETTER.search(heading.lower()):
        titles = []
    unexplained = [
        text for text in (heading, *titles) if not _LARGER_IS_BETTER.search(text.lower())
    ]
    smaller = next(filter(_smaller_is_better, unexplained), None)
    smaller = smaller or (heading if role(heading) == "cost" else None)
    in_db = next((text for text in about if says_decibels(_QUANTITY.sub("", text.lower()))), None)
    if "linear" in heading.lower():
        in_db = None
    needs_db = in_db is not None and not reading.db
    if smaller and not reading.invert and not negative:
        flags = "--invert" + " --db" * needs_db
        cause = f"{quoted(smaller)} says that smaller is better, so the worst links would be chosen"
        raise reading.error(f"{cause}; use {flags} (or --as-is, if these are gains)", place)
    if needs_db:
        raise reading.error(f"{quoted(in_db)} is in dB; use --db (or --as-is, if it is not)", place)
    if reading.invert and reading.db and negative:
        cause = "losses in dB that are negative are gains already; leave out --invert"
        raise reading.error(f"{cause} (or add --as-is)", place)
    usually_db = re.search(r"snr|sinr|rssi|path ?_?loss|attenuation", (smaller or heading).lower())
    if (
        usually_db
        and not reading.db
        and not negative
        and "lin" not in heading.lower().replace("link", "")
    ):
        note = f"{quoted(smaller or heading)} was read as linear; if it is in dB, use --db"
        reading.warn(note, place)
    if reading.invert and not smaller and _LARGER_IS_BETTER.search(heading.lower()):
        reading.warn(f"with --invert, the smallest {quoted(heading)} is the best link", place)


def check_unit(heading: str, place: str, reading: ReadOptions) -> None:
    """Refuse to take as linear a gain whose heading says dB; a part of `check_meaning`."""
    if says_decibels(heading) and not reading.db:
        raise reading.error(f"{quoted(heading)} is in dB; use --db", place)


def _smaller_is_better(text: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:300]).lower()
    return bool(_SMALLER_IS_BETTER.search(_QUANTITY.sub("", words)))
