"""Coordinates as people write them: degrees, minutes and seconds, UTM and MGRS, all on WGS 84."""

import re
import warnings
from contextlib import suppress
from functools import cache
from typing import Any, Literal, NamedTuple

from algconn_ros.errors import InputError

Axis = Literal["latitude", "longitude"]
Degrees = tuple[float, float]

NO_FIX = "is at 0, 0, which a GPS receiver reports when it has no fix"
LIMITS: dict[Axis, float] = {"latitude": 90.0, "longitude": 360.0}
"""Some data counts longitude eastwards all the way round."""

_LONGEST = 100
_LETTERS = {"latitude": "NS", "longitude": "EW"}
_PLAIN_MARKS = str.maketrans("º˚\u2032\u2019\u2018\u00b4\u2033\u201d\u201c−–", "°°''''\"\"\"--")
_NUMBER = r"\d+(?:[.,]\d*)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])? ?(?P<sign>[-+])? ?(?P<degrees>{_NUMBER})"
    rf"(?:(?: ?[°:] ?|[ -])(?P<minutes>{_NUMBER})(?:(?: ?[':] ?|[ -])(?P<seconds>{_NUMBER}))?)?"
    r"(?P<mark> ?[°'\"])? ?(?P<after>[NSEW])?",
    re.ASCII,
)
_BANDS = "CDEFGHJKLMNPQRSTUVWX"
"""UTM's bands of latitude, 8° each from 80° south. The last has 12°."""
_ZONE = r"(?:UTM ?)?(?:ZONE ?)?(\d{1,2}) ?(NORTH|SOUTH|[C-HJ-NP-X])"
_UTM = re.compile(rf"{_ZONE}[ ,]+(\d{{6,7}}(?:\.\d*)?) ?M? ?E?[ ,]+(\d{{1,8}}(?:\.\d*)?) ?M? ?N?")
_MGRS = re.compile(r"\d{1,2} ?[C-HJ-NP-X] ?[A-HJ-NP-Z]{2} ?(\d+) ?(\d*)", re.ASCII)
_WELL_KNOWN_TEXT = re.compile(r"POINT ?Z? ?\( ?(\S+) ([^\s)]+)(?: [^\s)]+)? ?\)")


class _Angle(NamedTuple):
    value: float
    letter: str
    parts: int


def parse_angle(text: str, axis: Axis, hemisphere: str = "") -> float:
    """Return a latitude or longitude in degrees, north and east positive.

    `hemisphere` is the letter that a heading or another column gives it, if any.

    >>> parse_angle("46°30'36\\"S", "latitude"), parse_angle("E008 03.000", "longitude")
    (-46.51, 8.05)
    """
    angle = _angle(_tidy(text))
    for letter in (angle.letter, hemisphere):
        if letter not in ("", *_LETTERS[axis]):
            raise InputError(f"has the letter {letter}, which no {axis} has: are the two swapped?")
    value = angle.value
    if hemisphere in ("S", "W") and not angle.letter:
        if value < 0:
            raise InputError(f"has a minus sign and is also marked {hemisphere}; keep one of them")
        value = -value
    if abs(value) > LIMITS[axis]:
        raise InputError(f"is beyond ±{LIMITS[axis]:g}")
    return round(value, 12)


def parse_place(text: str, longitude_first: bool = False) -> Degrees:
    """Return the latitude and longitude of a place that is written in one piece.

    Of two bare numbers the first is the latitude, unless `longitude_first`.

    >>> parse_place("8°03'E 46°30'N")
    (46.5, 8.05)
    """
    text = _tidy(text)
    if grid := _MGRS.fullmatch(text):
        return _from_mgrs(text, grid[1], grid[2])
    if utm := _UTM.fullmatch(text):
        return from_utm(utm[1] + utm[2], float(utm[3]), float(utm[4]))
    if point := _WELL_KNOWN_TEXT.fullmatch(text):
        return parse_angle(point[2], "latitude"), parse_angle(point[1], "longitude")
    text, readings = text.removeprefix("GEO:").strip("()[] "), set()
    for cut in re.finditer(r" ?[,;/] ?| |(?<=[NSEW])|(?=[NSEW])", text):
        halves = text[: cut.start()], text[cut.end() :]
        with suppress(InputError):
            first, second = map(_angle, halves)
            # Letters or marks show where the second angle begins. Bare numbers must pair up.
            marked = bool(first.letter) or all("°" in half for half in halves)
            if bool(first.letter) == bool(second.letter) and (
                marked or first.parts == second.parts
            ):
                swapped = first.letter in ("E", "W") if first.letter else longitude_first
                north, east = halves[::-1] if swapped else halves
                readings.add((parse_angle(north, "latitude"), parse_angle(east, "longitude")))
    if len(readings) != 1:
        raise InputError(
            "is not a latitude and a longitude (as 46.5, 8.05 or 46°30'N 8°03'E), nor UTM "
            "(32T 427100 5150000), nor MGRS (32T MS 27100 50000)"
        )
    return readings.pop()


def from_utm(zone: str, easting: float, northing: float) -> Degrees:
    """Return the latitude and longitude of a place in a zone such as "32T" or "56 south"."""
    found = re.fullmatch(_ZONE, _tidy(zone))
    if not found or not 1 <= int(found[1]) <= 60:
        raise InputError("needs a UTM zone with its band or hemisphere, as 32T or 32 north")
    if not (100_000 <= easting <= 900_000 and 0 <= northing <= 10_000_000):
        raise InputError("is outside its UTM zone: are easting and northing swapped?")
    number, letter = int(found[1]), found[2]

    def place(south: bool) -> Degrees:
        longitude, latitude = _projection(number, south)(easting, northing, inverse=True)
        return latitude, longitude

    if letter in ("N", "NORTH", "SOUTH"):  # the band N lies in the north too
        return place(letter == "SOUTH")
    degrees, edge = place(letter < "N"), 8 * _BANDS.index(letter) - 80
    # A map sheet keeps its band's letter a little beyond the band.
    in_band = edge - 0.5 <= degrees[0] <= edge + (12.5 if letter == "X" else 8.5)
    if letter == "S" and in_band:
        raise InputError(
            f"may be in the band S, at {degrees[0]:.0f}° north, or in the south; write the zone as "
            f"'{number} north' or '{number} south'"
        )
    if not (in_band or letter == "S"):
        raise InputError(f"has a northing that is not in the band {letter}")
    return degrees if in_band else place(True)


@cache
def _projection(zone: int, south: bool) -> Any:
    import pyproj  # slow to load

    return pyproj.Proj(proj="utm", zone=zone, south=south, ellps="WGS84")


def _from_mgrs(text: str, east: str, north: str) -> Degrees:
    import mgrs

    digits = len(east + north)
    if digits not in (4, 6, 8, 10) or len(north) not in (0, len(east)):
        raise InputError("needs 2 to 5 digits of MGRS for east, and as many for north")
    try:
        # The library only warns of a square that is not in the band.
        with warnings.catch_warnings(action="error"):
            latitude, longitude = mgrs.MGRS().toLatLon(text.replace(" ", ""))
    except (mgrs.core.MGRSError, Warning):
        raise InputError("is no square of MGRS: check the zone and the letters") from None
    return latitude, longitude


def _tidy(text: str) -> str:
    text = " ".join(text[: _LONGEST + 1].translate(_PLAIN_MARKS).upper().split())
    text = re.sub(r"D ?([\d.]+) ?M(?: ?([\d.]+) ?S)?", r"°\1'\2", text.replace("DEG", "°"))
    return text.replace("''", '"')


def _angle(text: str) -> _Angle:
    found = _ANGLE.fullmatch(text) if len(text) <= _LONGEST else None
    if not found or (found["before"] and found["after"]):
        raise InputError("is not a number, nor degrees and minutes such as 46°30.5'N")
    letter = found["before"] or found["after"] or ""
    parts = [
        found[key].replace(",", ".") for key in ("degrees", "minutes", "seconds") if found[key]
    ]
    if (whole := len(parts[0].partition(".")[0])) > 3:
        # NMEA runs degrees and minutes together, as 4630.500N and 00803.000E.
        if len(parts) > 1 or not letter or whole != (4 if letter in "NS" else 5):
            raise InputError("is too large for degrees; NMEA's ddmm.mmm needs its N, S, E or W")
        parts = [parts[0][: whole - 2], parts[0][whole - 2 :]]
    elif found["mark"] and found["mark"][-1] != "°'\""[len(parts) - 1]:
        raise InputError("has marks of degrees, minutes and seconds that are out of order")
    if any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        raise InputError("needs minutes and seconds under 60, and decimals only in the last")
    if letter and found["sign"] == "-":
        raise InputError(f"has both a minus sign and the letter {letter}; keep one of them")
    value = sum(float(part) / 60**k for k, part in enumerate(parts))
    return _Angle(
        -value if found["sign"] == "-" or letter in ("S", "W") else value, letter, len(parts)
    )
