"""What the columns of an edge list, or the attributes of a graph's edges, may be called."""

import re

_NOUNS = r"(?:node|uav|vertex|drone|station|site|airport|joint|end|point|id|name)*"
_UNIT = r"(?:dbm?|linear|lin)?"
_AVERAGE = r"(?:mean|avg|average|median)?"
_ROLES = {
    "a": rf"{_NOUNS}(?:source|src|from|origin|start|tail|tx|sender|transmitter|a|u|i|1){_NOUNS}",
    "b": rf"{_NOUNS}(?:target|tgt|to|dst|dest|destination|end|head|rx|receiver|peer|b|v|j|2)"
    + _NOUNS,
    "gain": rf"(?:link|edge|channel|path)?(?:gain|weight)s?{_UNIT}",
    "other gain": rf"(?:link|edge)?(?:w|g|value|snr|sinr|rssi|signal|strength|capacity|"
    rf"stiffness|conductance|quality|db){_UNIT}",
    "averaged gain": rf"{_AVERAGE}(?:gain|snr|sinr|rssi|rss|signal){_AVERAGE}{_UNIT}",
    "cost": r"(?:link|edge)?(?:cost|price)s?",
    "fixed": r"(?:is)?(?:fixed|existing|exists|required)",
}
_GAIN_ROLES = ("gain", "other gain", "averaged gain")

_YES = frozenset(["1", "1.0", "true", "t", "yes", "y", "x", "fixed", "existing", "✓", "wahr"])
_NO = frozenset(["", "-", "0", "0.0", "false", "f", "no", "n", "falsch"])


def role(heading: str) -> str | None:
    """Return "a", "b", "cost", "fixed" or one of the kinds of "gain" for a known heading."""
    if len(heading) > 40 or heading.isdigit():
        return None
    word = re.sub(r"[(\[].*|[\W_]+?", "", heading.lower()) or re.sub(r"\W", "", heading.lower())
    return next((name for name, pattern in _ROLES.items() if re.fullmatch(pattern, word)), None)


def likeliest_gains(headings: list[str]) -> list[int]:
    """Return the places of the headings that say most plainly that they are gains."""
    roles = [role(heading) for heading in headings]
    best = next((kind for kind in _GAIN_ROLES if kind in roles), "gain")
    return [place for place, kind in enumerate(roles) if kind == best]


def says_decibels(text: str) -> bool:
    """Return whether a heading or a title gives dB or dBm as the unit."""
    return bool(re.search(r"(?:(?<![a-z.])|(?<=gain)|(?<=loss))dbm?(?![a-z])", text.lower()))


def yes_or_no(text: str) -> bool | None:
    """Return what a cell says about whether a link is fixed, or None if that is unclear."""
    word = text.strip().lower()
    return True if word in _YES else False if word in _NO else None
