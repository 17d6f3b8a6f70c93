"""Writes a map of coverage for a GIS or a phone: a GeoTIFF, or a KMZ with a ground overlay."""

import io
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageColor
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from algconn_ros.files.atomic import write_atomic
from algconn_ros.files.results.maps import Map, _add, _kml_tree, _xml
from algconn_ros.geo.geodesy import to_east_north, to_latitude_longitude
from algconn_ros.geo.terrain import lattice
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio._coverage import BANDS, RelayNetwork, band_names, bands, cell_centres

_CELLS = 500
"""Along a map's longer side. Over 15 km that is the 30 m of the usual terrain files."""
_LEAST_ROOM = 10_000.0
"""A map ends where the radio does, but no further (m) from the nodes than this or their spread."""
_OPACITY = 150
"""Out of 255: paths and contours can still be read under the colours."""
_PICTURE = "coverage.png"


def map_area(network: RelayNetwork) -> tuple[Array, Array]:
    """Return the south-western and north-eastern corner of a map, and its columns and rows."""
    nodes = network.antennas[:, :2]
    room = min(network.farthest, max(_LEAST_ROOM, float(np.ptp(nodes, axis=0).max())))
    box = np.array([nodes.min(axis=0) - room, nodes.max(axis=0) + room])
    if network.paths.ground is not None:
        box = np.clip(box, *network.paths.ground.box)
    sides = box[1] - box[0]
    return box, np.ceil(sides / sides.max() * _CELLS).astype(int)


def write_coverage(
    paths: Sequence[Path], network: RelayNetwork, origin: Sequence[float], marks: Map
) -> None:
    """Write the map in the formats that the suffixes name. A KMZ has the `marks` too."""
    box, counts = map_area(network)
    # A ground overlay runs along meridians and parallels, so the cells do as well.
    around = to_latitude_longitude(lattice(box[0], box[1], 3).reshape(-1, 2), origin)[:, ::-1]
    around[:, 0] = origin[1] + (around[:, 0] - origin[1] + 180) % 360 - 180  # over the date line
    edges = np.array([around.min(axis=0), around.max(axis=0)])
    degrees = cell_centres(edges, counts)[..., ::-1]
    spare_db = network.coverage(to_east_north(degrees.reshape(-1, 2), origin))
    spare_db = spare_db.reshape(degrees.shape[:2])
    for path in paths:
        packed = path.suffix.lower() == ".kmz"
        write_atomic(path, _kmz(spare_db, edges, marks) if packed else _geotiff(spare_db, edges))


def _geotiff(spare_db: Array, edges: Array) -> bytes:
    (west, south), (east, north), (rows, columns) = *edges, spare_db.shape
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            width=columns,
            height=rows,
            count=1,
            dtype="float32",
            crs="EPSG:4326",
            transform=Affine((east - west) / columns, 0, west, 0, (south - north) / rows, north),
            nodata=np.nan,
            compress="deflate",
        ) as file:
            file.write(spare_db.astype(np.float32), 1)
            file.units, file.descriptions = ["dB"], ["dB to spare on the way to the base"]
        return bytes(memory.read())


def _kmz(spare_db: Array, edges: Array, marks: Map) -> bytes:
    colours = [(0, 0, 0, 0), *((*ImageColor.getrgb(each), _OPACITY) for each in BANDS.values())]
    picture = io.BytesIO()
    Image.fromarray(np.array(colours, dtype=np.uint8)[bands(spare_db)]).save(picture, "PNG")
    root = _kml_tree(marks)
    # A viewer shows a description as HTML, so no user's text goes into it.
    legend = "<br>".join(
        f'<font color="{colour}">■</font> {name} to spare'
        for colour, name in zip(BANDS.values(), band_names(), strict=True)
    )
    name = f"Where a team reaches {marks.nodes[0].name}"
    overlay = _add(root[0], "GroundOverlay", name=name, description=legend)
    _add(overlay, "Icon", href=_PICTURE)
    (west, south), (east, north) = edges.tolist()
    _add(overlay, "LatLonBox", north=north, south=south, east=east, west=west)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", _xml(root))
        archive.writestr(_PICTURE, picture.getvalue())
    return packed.getvalue()
