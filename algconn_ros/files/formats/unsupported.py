"""Names the formats that are not read, so that a refusal gives the true cause."""

import re

from algconn_ros.files.link_table import ReadOptions

_CONVERT = "convert it to GraphML or an edge list"
_BINARY = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook; save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip twice; unpack it first",
    b"BZh9": "compressed with bzip2; unpack it first",
    b"\xfd7zXZ": "compressed with xz; unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"%PDF": "a PDF document; save the table as CSV",
    b"MATLAB ": "a MATLAB file; write the matrix with writematrix",
    b"\x89HDF": "an HDF5 file; save the table as CSV",
    b"PAR1\x15": "a Parquet file; save the table as CSV",
    b"SQLite format": "an SQLite database; export the table as CSV",
    b"\x89MCAP": "an MCAP recording; export the readings as CSV",
    b"#ROSBAG": "a ROS 1 bag; export the readings as CSV",
    b"\x80\x04\x95": "a Python pickle, which is never opened; write the graph as GraphML",
    b"\x80\x05\x95": "a Python pickle, which is never opened; write the graph as GraphML",
    b"RDX": "R's own format; use write.csv",
    b"X\n\x00\x00": "R's own format; use write.csv",
}
_TEXT = {
    r"(?i)^\*(?:vertices|network)\b": f"a Pajek network; {_CONVERT}",
    r"^(?:strict +)?(?:di)?graph\b[^\n{,;]*\s*\{": f"a Graphviz DOT graph; {_CONVERT}",
    r"^p +(?:edge|col|sp|max|min) +\d+ +\d+": f"a DIMACS graph; {_CONVERT}",
    r"^(?:EDGE_WEIGHT_TYPE *:|NODE_COORD_SECTION)": "a TSPLIB instance; save its places as CSV",
    r"^\?SNDlib": f"an SNDlib network; {_CONVERT}",
    r"^@(?:nodes|arcs|edges)\s*$": f"a LEMON graph; {_CONVERT}",
    r"^LEDA\.GRAPH": f"a LEDA graph; {_CONVERT}",
    r"(?i)^dl\s+n *= *\d": f"a UCINET DL file; {_CONVERT}",
    r"^nodedef>": f"a GDF graph; {_CONVERT}",
    r"^(?:VERTEX|EDGE)[23]? +\d+ +-?\d\S* +-?\d\S* +-?\d": "a TORO pose graph; convert it to g2o",
    r"^Table: (?:Links|Topology)": "a dump from olsrd; save one of its tables, or use NetJSON",
    r"^\[B\.A\.T\.M\.A\.N\.": "one node's table from batctl; use the mesh's node-link JSON",
    r"^<(?:NUMBER OF \w+|END OF METADATA)>": f"a TNTP road network; {_CONVERT}",
    r"^uavs: ": "a scenario; `algconn plan` reads those",
    r"^AC +[A-Z]+[ \t]*\n(?:.*\n){0,8}?A[NHL] ": "OpenAir airspace; convert it to KML or "
    "GeoJSON, or download it in one of those",
    r"^╒═+╤": "a table drawn with lines, as from `meshtastic --nodes`; save its names, latitudes "
    "and longitudes as CSV",
    r"\A[^\W\d].{0,80}\n(?:-?\d+(?:\.\d+| +\d+ +[\d.]+) *\n){2}[\d.]+ *(?:m|meters)?\s*\Z": "a "
    "site of SPLAT! (.qth); put it in a table of name, latitude and longitude, and mind that "
    "SPLAT! counts west as positive",
}
_MARKUP = {
    r'"horizontalProjection"\s*:': "a file of zones in ED-269; download them in its successor "
    "ED-318, or as GeoJSON or KML",
    r'\A\s*\{\s*"contacts"\s*:\s*\[': "a list of contacts, as from MeshCore; save their names, "
    "latitudes and longitudes as CSV",
    r"\A\s*(?:<\?.*?\?>\s*)?<event\s": "a TAK event (CoT); export the markers as KML",
}
"""JSON and XML that would otherwise be taken for a broken file of a format that is read."""


def refuse_binary(data: bytes, reading: ReadOptions) -> None:
    """Refuse a file that its first bytes give away."""
    if data[257:262] == b"ustar":
        raise reading.error("this is a tar archive; unpack it first")
    for magic, what in _BINARY.items():
        if data.startswith(magic) and (magic != b"RDX" or data[4:5] == b"\n"):
            raise reading.error(f"this is {what}")


def refuse_text(text: str, reading: ReadOptions) -> None:
    """Refuse text that one of its first lines gives away."""
    _refuse(_TEXT, text, reading)


def _refuse_markup(text: str, reading: ReadOptions) -> None:
    _refuse(_MARKUP, text, reading)


def _refuse(formats: dict[str, str], text: str, reading: ReadOptions) -> None:
    for pattern, what in formats.items():
        if re.search(pattern, text[:20_000], re.MULTILINE):
            raise reading.error(f"this is {what}")
