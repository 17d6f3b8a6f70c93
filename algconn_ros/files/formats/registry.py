"""The one list of the formats that are read: how each begins, and which function reads it.

The content decides the format, never the file's name.
"""

import io
import re
import zipfile
import zlib
from dataclasses import dataclass
from enum import Enum, auto
from importlib import import_module
from typing import Any

from algconn_ros.files.formats import unsupported
from algconn_ros.files.link_table import MAX_UNPACKED_BYTES, ReadOptions
from algconn_ros.files.text import decode

_LOOKED_AT = 50_000
_ZIP = b"PK\x03\x04"


class Holds(Enum):
    """What a format's reader returns."""

    LINKS = auto()  # a LinkTable
    CELLS = auto()  # a Sheet, which may be of links, of positions or of a curve
    MAP = auto()  # a MapContent


@dataclass(frozen=True)
class Format:
    """`start` is a pattern for the first bytes or the first text. `reader` is "module:function".

    Readers are named and not imported, since some are slow to load.
    """

    name: str
    holds: Holds
    start: str | bytes
    reader: str


_XML = r"(?s)\s*+(?:<\?.*?\?>\s*+|<!--.*?-->\s*+|<!DOCTYPE[^\[>]*+(?:\[.*?\])?\s*>\s*+)*+"
_COMMENTS = r"\s*+(?:#.*\s*+)*+"

POSE_GRAPH = Format(
    "a g2o pose graph",
    Holds.LINKS,
    r"\s*+(?:#.*\s*+|(?:FIX|PARAMS_).*\s*+)*+(?:VERTEX|EDGE)_[A-Z][\w:]+[ \t]+\d",
    "formats.g2o:read",
)
DELIMITED = Format("a table", Holds.CELLS, "", "tabular.cells:split")
FORMATS = (
    Format("a NumPy array", Holds.LINKS, rb"\x93NUMPY", "formats.npy:read"),
    Format("a workbook", Holds.CELLS, _ZIP, "tabular.workbook:read"),
    Format(
        "GeoJSON",
        Holds.MAP,
        r'(?s)\s*\{\s*+(?:"features"\s*:\s*\[|"geometry"\s*:\s*\{\s*"coordinates"|'
        r'(?:(?!"(?:nodes|links|edges)"\s*:).)*?"type"\s*:\s*'
        r'"(?:Feature|FeatureCollection|GeometryCollection|(?:Multi)?(?:Point|LineString|Polygon))")',
        "maps.geojson:read",
    ),
    Format(
        "a QGroundControl plan",
        Holds.MAP,
        r'(?s)\s*\{.*?"(?:fileType"\s*:\s*"Plan|groundStation|geoFence|plannedHomePosition)"',
        "maps.missions:read_plan",
    ),
    Format(
        "JSON", Holds.LINKS, r"\s*+(?://.*\s*+)*+(?:\{|\[\s*[\[\]{])", "formats.json_graphs:read"
    ),
    Format("KML", Holds.MAP, _XML + r"<(?:\w+:)?(?:kml|Document|Placemark)\b", "maps.kml:read"),
    Format("GPX", Holds.MAP, _XML + r"<(?:\w+:)?gpx\b", "maps.gpx:read"),
    Format("a waypoint file", Holds.MAP, r"\s*QGC WPL \d", "maps.missions:read_waypoints"),
    Format(
        "GraphML", Holds.LINKS, r"\s*<(?:[?!]|[\w:]*graphml|\w+ xmlns|html)", "formats.graphml:read"
    ),
    Format("Matrix Market", Holds.LINKS, r"(?i)\s*%+MatrixMarket", "formats.matrix_market:read"),
    Format(
        "GML",
        Holds.LINKS,
        r"(?s)(?:.{0,5000}?\n)?[ \t]*graph\s*\[",
        "formats.networkx_text:read_gml",
    ),
    Format(
        "networkx's edge list",
        Holds.LINKS,
        _COMMENTS + r"[^\s{\[][^\n{]{1,400}[ \t,;]\{[}'\"]",
        "formats.networkx_text:read_edge_list",
    ),
    POSE_GRAPH,
    DELIMITED,
)
"""The first that fits is taken."""


@dataclass(frozen=True)
class Opened:
    """A file whose format is known. Its `content` is text, unless the format is binary."""

    format: Format
    content: str | bytes

    def read(self, reading: ReadOptions, **options: Any) -> Any:
        """Return what the format holds."""
        module, function = self.format.reader.split(":")
        reader = getattr(import_module(f"algconn_ros.files.{module}"), function)
        return reader(self.content, reading, **options)


def detect(data: bytes, encoding: str | None, reading: ReadOptions) -> Opened:
    """Tell the format of a file's bytes. One that is known but not read is refused by name."""
    data = _out_of_kmz(data, reading)
    unsupported.refuse_binary(data, reading)
    for each in FORMATS:
        if isinstance(each.start, bytes) and re.match(each.start, data):
            return Opened(each, data)
    text = _as_text(data, encoding, reading)
    found = _text_format(text)
    if found is DELIMITED:
        unsupported.refuse_text(text, reading)
    else:
        unsupported._refuse_markup(text, reading)
    return Opened(found, text)


def seems_delimited(data: bytes) -> bool:
    """Say at a glance, without decoding it all, whether a file is a table as text."""
    head = data[:_LOOKED_AT]
    if any(isinstance(each.start, bytes) and re.match(each.start, head) for each in FORMATS):
        return False
    text = re.sub("[\0\ufeff]", "", head.decode(errors="ignore"))  # good enough for UTF-16 too
    return _text_format(text) is DELIMITED


def _text_format(text: str) -> Format:
    head = text[:_LOOKED_AT]
    return next(f for f in FORMATS if isinstance(f.start, str) and re.match(f.start, head))


def _as_text(data: bytes, encoding: str | None, reading: ReadOptions) -> str:
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?!(?i:utf))[\w.-]+)", data[:200])
    encoding = encoding or (declared[1].decode() if declared else None)
    text = decode(
        data, reading.source, lambda note: reading.warn(f"{note}, or use --encoding"), encoding
    )
    if re.match(r"\s*\[,1\]", text):  # a matrix as R prints it
        text = re.sub(r"(?m)^\s*\[,1\].*\n|^ *\[\d+,\]", "", text)
    # Some radio traces have one line of JSON about the test above their table.
    described = re.match(r"\{.*\}[ \t]*\n(?=\w[^\n{]*,)", text)
    return "\n" + text[described.end() :] if described else text


def _out_of_kmz(data: bytes, reading: ReadOptions) -> bytes:
    """Return the KML in a zip archive that has one, and anything else as it is."""
    if not data.startswith(_ZIP):
        return data
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise reading.error(f"not a readable .xlsx workbook or .kmz: {str(error)[:200]}") from None
    names = [name for name in archive.namelist() if not name.startswith("__MACOSX/")]
    if any(name.lower().endswith(".shp") for name in names):
        raise reading.error("this is a zipped shapefile; export it as GeoJSON or KML")
    if any(name.lower().endswith((".cot", ".kmz")) for name in names):
        raise reading.error(
            "this is a TAK data package, or another archive of maps. Export its markers and "
            "shapes as one KML file, or unpack the .kmz"
        )
    documents = [name for name in names if name.lower().endswith(".kml")]
    if not documents:
        return data
    main = min(documents, key=lambda name: name.count("/"))  # the first at the top, says KML
    if len(documents) > 1 and reading.whole:
        raise reading.error(f"it holds {len(documents)} KML files; unpack it, and give each")
    if len(documents) > 1:
        reading.note(f"of the {len(documents)} KML files in the archive, only {main!r} was read")
    # zipfile never yields more of a part than the size declared here.
    reading.check_size(archive.getinfo(main).file_size, MAX_UNPACKED_BYTES, "unpacked bytes")
    if archive.getinfo(main).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise reading.error("a .kmz must be zipped with deflate; unpack it first")
    try:
        with archive.open(main) as stream:
            return stream.read(MAX_UNPACKED_BYTES)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise reading.error(f"not a readable .kmz: {str(error)[:200]}") from None
