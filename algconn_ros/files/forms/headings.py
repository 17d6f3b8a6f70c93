"""What the columns of an edge list, or the attributes of a graph's edges, may be called."""

import re
from collections.abc import Sequence

from algconn_ros.files.forms.table import Reading, quoted

_NOUNS = r"(?:node|uav|vertex|drone|station|site|airport|joint|end|point|id|name)*"
_UNIT = r"(?:dbm?|linear|lin)?"
_ROLES = {
    "a": rf"{_NOUNS}(?:source|src|from|origin|start|tail|tx|sender|transmitter|a|u|i|1){_NOUNS}",
    "b": rf"{_NOUNS}(?:target|tgt|to|dst|dest|destination|end|head|rx|receiver|peer|b|v|j|2)"
    + _NOUNS,
    "gain": rf"(?:link|edge|channel|path)?(?:gain|weight)s?{_UNIT}",
    "other gain": rf"(?:link|edge)?(?:w|g|value|snr|sinr|rssi|signal|strength|capacity|"
    rf"stiffness|conductance|quality|db){_UNIT}",
    "cost": r"(?:link|edge)?(?:cost|price)s?",
    "fixed": r"(?:is)?(?:fixed|existing|exists|required)",
}


def role(heading: str) -> str | None:
    """Return "a", "b", "gain", "other gain", "cost" or "fixed" for a known heading."""
    if len(heading) > 40 or heading.isdigit():
        return None
    word = re.sub(r"[(\[].*|[\W_]+?", "", heading.lower()) or re.sub(r"\W", "", heading.lower())
    return next((name for name, pattern in _ROLES.items() if re.fullmatch(pattern, word)), None)


def columns(headings: Sequence[str], place: str, reading: Reading) -> dict[str, int]:
    """Return the position of each of "a", "b", "gain", "cost" and "fixed" that is there."""
    roles = [role(heading) for heading in headings]
    if "gain" not in roles:
        roles = ["gain" if name == "other gain" else name for name in roles]
    found: dict[str, int] = {}
    for position, name in enumerate(roles):
        if name in found:
            both = f"{quoted(headings[found[name]])} and {quoted(headings[position])}"
            meaning = {"a": "source", "b": "target"}.get(name, name)
            raise reading.error(f"{both} could each be the {meaning}; rename one", place)
        if name and name != "other gain":
            found[name] = position
    return found


def check_unit(heading: str, place: str, reading: Reading) -> None:
    """Refuse to take as linear a gain whose heading says dB."""
    if re.search(r"(?:(?<![a-z])|(?<=gain))dbm?(?![a-z])", heading.lower()) and not reading.db:
        raise reading.error(f"{quoted(heading)} is in dB; use --db", place)
