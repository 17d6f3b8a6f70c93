"""What the columns of a table of places, or the attributes of a graph's nodes, may be called."""

import re
from collections.abc import Iterable

_OF = r"(?:gps|gnss|geo|pos|position|location|loc|coord|coordinate|point|site|node|utm|wgs84)?"
_DEGREES = r"(?:deg|degrees?|dd|dms|ddm|dec|decimal|wgs84|rad|radians?)?"
_OTHER_LENGTHS = (
    r"[kcm]m|(?:kilo|centi|milli)met(?:re|er)s?|kms|ft|feet|foot|ftus|mi|miles?|nmi?|yds?|yards?|"
    r"inch(?:es)?|px|pixels?"
)
LENGTH_UNIT = rf"(?:in)?(?:m|met(?:re|er)s?|{_OTHER_LENGTHS})?"
_SIDE = r"(?:dir|direction|ref|hem|hemisphere)"

HEADINGS = {
    "name": r"(?:team|node|uav|site|station|cluster|mote)?(?:name|id|label)?(?<=.)",
    "east": rf"{_OF}(?:east|easting|x){_OF}{LENGTH_UNIT}{_DEGREES}",
    "north": rf"{_OF}(?:north|northing|y){_OF}{LENGTH_UNIT}{_DEGREES}",
    "latitude": rf"{_OF}(?:north|south)?(?:latitude|lat){_DEGREES}(?:n|s|north|south)?",
    "longitude": rf"{_OF}(?:east|west)?(?:longitude|long|lon|lng){_DEGREES}(?:e|w|east|west)?",
    "latitude's letter": rf"ns|{_OF}(?:latitude|lat){_SIDE}",
    "longitude's letter": rf"ew|{_OF}(?:longitude|long|lon|lng){_SIDE}",
    "zone": r"(?:utm|grid)?zone(?:number|no)?",
    "band": r"(?:utm|zone|lat|latitude)(?:band|letter)|hemisphere",
    "place": r"mgrs|usng|utm|wkt|gps|geometry|(?:mgrs)?grid(?:ref|reference)?|(?:gps)?(?:coord"
    r"(?:inate)?s?|position|location)|(?:lat(?:itude)?(?:lon|long|lng|longitude))",
    "reversed place": r"(?:lon|long|lng|longitude)lat(?:itude)?",
    "height": rf"{_OF}(?:altitude|alt|elevation|elev|ele|height|z)(?:a?msl|asl)?{LENGTH_UNIT}",
    "antenna height": rf"(?:(?:antenna|ant|mast|tower)(?:height|ht)(?:agl)?|(?:antenna|height)agl)"
    rf"{LENGTH_UNIT}",
    "datum": r"datum|crs|epsg|srid",
}
"""Each is matched against a heading as `plain` gives it."""
PAIRS = (("latitude", "longitude"), ("east", "north"))
"""Degrees come first: they say where on Earth a place is, and x and y may be only for drawing."""

_PATTERNS = {name: re.compile(pattern) for name, pattern in HEADINGS.items()}


def plain(heading: str) -> str:
    """Return a heading in lower case, without spaces, marks or what follows a bracket."""
    return re.sub(r"[(\[].*|[\W_]", "", heading[:80].lower())


def meanings(headings: Iterable[str]) -> dict[str, str]:
    """Return for each of `HEADINGS` the first of these headings that means it."""
    found: dict[str, str] = {}
    for heading in headings:
        word = plain(heading)
        for name in (name for name, pattern in _PATTERNS.items() if pattern.fullmatch(word)):
            found.setdefault(name, heading)
    return found


def other_unit(heading: str) -> bool:
    """Whether a heading gives a unit of length that is not the metre."""
    glued = re.search(
        r"(?<=[xyz])(?:km|ft)$|(?:ing|ance|ude|east|north)(?:km|ft|feet)$", plain(heading)
    )
    return bool(glued) or any(re.fullmatch(_OTHER_LENGTHS, word) for word in _words(heading))


def _says_feet(heading: str) -> bool:
    return any(re.fullmatch("ft|feet|foot|ftus", word) for word in _words(heading))


def says_metres(heading: str) -> bool:
    """Whether a heading gives the metre as its unit."""
    return any(re.fullmatch(r"m|met(?:re|er)s?", word) for word in _words(heading))


def says_degrees(heading: str) -> bool:
    """Whether a heading gives the degree as its unit."""
    return "°" in heading or any(re.fullmatch(r"deg|degrees?", word) for word in _words(heading))


def says_radians(heading: str) -> bool:
    """Whether a heading gives the radian as its unit."""
    return any(re.fullmatch(r"rad|radians?", word) for word in _words(heading))


def hemisphere(heading: str) -> str:
    """Return the letter of the direction in which a heading counts, as W for "Longitude (°W)"."""
    if re.search(r"neg|minus|[(\[, ][-−] ?[sw]|[sw]\w* ?(?:is|=)? ?[-−<]", heading.lower()):
        return ""  # it only explains the sign
    sides = (word for word in _words(heading) if re.fullmatch("[nsew]|north|south|east|west", word))
    letters = {word[0].upper() for word in sides}
    if not letters and (
        glued := re.fullmatch(r"(?:lat|lon|long)(?:g?itude)?([sw])", plain(heading))
    ):
        return glued[1].upper()
    return letters.pop() if len(letters) == 1 else ""


def _words(heading: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:80]).lower())
