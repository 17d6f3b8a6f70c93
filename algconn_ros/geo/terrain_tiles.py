"""Reads the needed window of one terrain file: GeoTIFF or SRTM `.hgt`, plain or packed.

A terrain file must not lead GDAL to open or fetch anything else. So GDAL is told that the folder is
empty, and is never asked for overviews, which a file may say are elsewhere. PROJ's network is off.
"""

import math
import re
import tarfile
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algconn_ros.errors import InputError
from algconn_ros.geo._terrain_files import MAX_UNPACKED as MAX_UNPACKED
from algconn_ros.geo._terrain_files import datasets
from algconn_ros.geo.geodesy import _FOOT
from algconn_ros.graph.spectrum import Array

SHIPPED = "shipped:"
MAX_CELLS = 40_000_000
"""Of one window: 190 km square at 30 m, and 160 MB."""
FINEST_CELL = 10.0
"""Finer cells (m) are merged, and the highest counts. The radio model gains nothing from them."""
COARSEST_CELL = 5000.0
PLAUSIBLE = (-500.0, 8900.0)
"""The heights (m) of land. A cell far below is an unmarked void, such as −9999 or −32768."""
SRTM_DATUM = "mean sea level (EGM96)"
UNSTATED_DATUM = "mean sea level (assumed: the file names no datum)"

_GDAL_SETTINGS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_PAM_ENABLED": "NO",
    "GDAL_GEOREF_SOURCES": "INTERNAL",
    "GTIFF_REPORT_COMPD_CS": "YES",  # or the vertical datum and its unit are dropped
}
_NAMES_A_FILE = re.compile(r"PARAMETERFILE|grids=(?!@null)|\binit=|\bfile=", re.IGNORECASE)
_METRES = re.compile(r"m|met(?:er|re)s?", re.IGNORECASE)
_FEET = re.compile(r"f(?:ee|oo)?t", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Tile:
    """Heights in metres, with NaN for voids.

    Attributes:
        position: From rows of [latitude, longitude] to rows and columns of `cells`.
        degrees: The other way.
    """

    name: str
    cells: NDArray[np.float32]
    position: Callable[[Array], Array]
    degrees: Callable[[Array], Array]
    datum: str


def read_tiles(source: str | Path, area: Array, width: float) -> Iterator[Tile]:
    """Yield the part of each tile in `source` that lies in the area.

    Args:
        area: Rows of [latitude, longitude] all over the area.
        width: The length (m) of the area's diagonal.
    """
    if str(source).startswith(SHIPPED):
        yield _shipped(str(source))
        return
    path = Path(source).expanduser().absolute()
    if not path.is_file():
        raise InputError(f"{source}: no such file. Terrain is read from local files only")
    from rasterio.errors import CRSError, RasterioError

    try:
        with _confined():
            for name, dataset in datasets(path):
                if tile := _window(name, dataset, area, width):
                    yield tile
    except (
        RasterioError,
        CRSError,
        UnicodeError,
        OSError,
        EOFError,
        RuntimeError,
        tarfile.TarError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"{path.name}: cannot be read: {error.__cause__ or error}") from None


def _shipped(name: str) -> Tile:
    """Return the Jacksboro fault in Tennessee: NASA's SRTM heights, which matplotlib ships."""
    if name != f"{SHIPPED}jacksboro":
        raise InputError(f"{name}: the only shipped terrain is {SHIPPED}jacksboro")
    from matplotlib import get_data_path

    path = Path(get_data_path(), "sample_data", "jacksboro_fault_dem.npz")
    if not path.is_file():
        raise InputError(f"{name}: this matplotlib comes without its sample data ({path})")
    with np.load(path) as data:
        cells, step = data["elevation"].astype(np.float32), np.array([-data["dy"], data["dx"]])
        first = np.array([data["ymin"], data["xmin"]]) + step / 2  # "ymin" is the northern edge
    return Tile(
        name, cells, lambda at: (at - first) / step, lambda at: first + at * step, SRTM_DATUM
    )


@contextmanager
def _confined() -> Iterator[None]:
    import rasterio
    from pyproj import network

    was_enabled = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        with rasterio.Env(**_GDAL_SETTINGS), warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            yield
    finally:
        network.set_network_enabled(was_enabled)


def _window(name: str, dataset: Any, area: Array, width: float) -> Tile | None:
    """Return the cells of an open dataset that lie in the area; None if none do."""
    from pyproj import CRS

    if not dataset.crs or dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError(
            f"{name}: has no coordinate system, so it cannot be placed. Write one into the file, "
            "as with `gdal_translate -a_srs EPSG:CODE`; a .prj or .tfw beside it is not read"
        )
    crs = CRS.from_wkt(dataset.crs.to_wkt(version="WKT2_2019"))
    position, degrees = _conversions(name, crs, dataset)
    positions = position(area)
    positions = positions[np.isfinite(positions).all(axis=1)]
    if not len(positions):
        return None
    cell = width / max(math.hypot(*np.ptp(positions, axis=0)), 1e-9)
    if cell > COARSEST_CELL or not np.ptp(positions, axis=0).prod():
        raise InputError(
            f"{name}: its cells are over {COARSEST_CELL:g} m wide, too coarse for hills"
        )
    merged = max(1, min(int(FINEST_CELL / cell + 0.01), *(side // 2 for side in dataset.shape)))
    first = np.maximum(np.floor(positions.min(axis=0)) - 2 * merged, 0).astype(int)
    last = np.minimum(np.ceil(positions.max(axis=0)) + 2 * merged + 1, dataset.shape).astype(int)
    shape = (last - first) // merged
    if (shape < 2).any():
        return None
    if shape.prod() > MAX_CELLS:
        raise InputError(f"{name}: the area takes {shape.prod():,} cells, over {MAX_CELLS:,}")
    cells = _heights(name, dataset, first, shape, merged, _unit(name, crs, dataset))
    centre = first + (merged - 1) / 2  # of the first merged cell
    return Tile(
        name,
        cells,
        lambda at: (position(at) - centre) / merged,
        lambda at: degrees(centre + at * merged),
        _datum(crs, dataset),
    )


def _conversions(
    name: str, crs: Any, dataset: Any
) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
    """Return the functions from degrees to the dataset's rows and columns, and back."""
    from pyproj import Transformer

    level = crs.sub_crs_list[0] if crs.is_compound else crs
    if _NAMES_A_FILE.search(level.to_wkt()):
        raise InputError(f"{name}: its coordinate system names another file, which is not opened")
    if not (level.is_geographic or level.is_projected):
        raise InputError(f"{name}: its coordinate system, {level.name!r}, is not tied to the Earth")
    transformer = Transformer.from_crs("EPSG:4326", level, always_xy=True)
    affine = np.reshape(tuple(dataset.transform), (3, 3))
    middle = (dataset.bounds.left + dataset.bounds.right) / 2

    def position(degrees: Array) -> Array:
        x, y = transformer.transform(degrees[:, 1], degrees[:, 0])
        if level.is_geographic:  # across the date line, and in files that count from 0 to 360°
            x = middle + (x - middle + 180) % 360 - 180
        with np.errstate(invalid="ignore"):  # a place beyond the projection's reach is infinite
            return np.linalg.solve(affine, [x, y, np.ones_like(x)])[1::-1].T - 0.5

    def degrees(positions: Array) -> Array:
        x, y = affine[:2, :2] @ (positions.T[::-1] + 0.5) + affine[:2, 2:]
        return np.column_stack(transformer.transform(x, y, direction="INVERSE")[::-1])

    return position, degrees


def _unit(name: str, crs: Any, dataset: Any) -> float:
    """Return the metres in one unit of height, as the band or the coordinate system states it."""
    if any(axis.direction == "down" for axis in crs.axis_info):
        raise InputError(f"{name}: holds depths, not heights")
    upward = [axis.unit_name for axis in crs.axis_info if axis.direction == "up"]
    units = [unit.strip() for unit in (dataset.units[0] or "", *upward) if unit.strip()]
    for unit in (unit for unit in units if not (_METRES.fullmatch(unit) or _FEET.search(unit))):
        raise InputError(f"{name}: its heights are in {unit!r:.40}; convert them to metres first")
    in_feet = {bool(_FEET.search(unit)) for unit in units}
    if len(in_feet) > 1:
        raise InputError(
            f"{name}: its band says that the heights are in {units[0]!r:.40}, but its coordinate "
            f"system {units[1]!r:.40}. Correct one, with `gdal_edit.py -units` or `-a_srs`"
        )
    if not units and _FEET.search(crs.axis_info[0].unit_name):
        raise InputError(
            f"{name}: its grid is in feet, and it does not say whether its heights are. Say so "
            "with `gdal_edit.py -units ft`, or `-units m`"
        )
    return _FOOT if any(in_feet) else 1.0


def _datum(crs: Any, dataset: Any) -> str:
    """Return what the heights count from."""
    upward = any(axis.direction == "up" for axis in crs.axis_info)
    if dataset.driver == "SRTMHGT":
        return SRTM_DATUM
    if crs.is_compound:
        return re.sub(r" \(ft\w*\)$", "", f"{crs.sub_crs_list[-1].name:.60}")  # now in metres
    return "the ellipsoid, which is not sea level" if upward else UNSTATED_DATUM


def _heights(
    name: str, dataset: Any, first: np.ndarray, shape: np.ndarray, merged: int, unit: float
) -> NDArray[np.float32]:
    """Read `shape` blocks of `merged` × `merged` cells, in strips, and keep the highest of each."""
    from rasterio.windows import Window

    cells = np.empty(shape, dtype=np.float32)
    strip = max(1, 4_000_000 // (int(shape[1]) * merged**2))
    for row in range(0, shape[0], strip):
        rows = min(strip, shape[0] - row)
        window = Window(first[1], first[0] + row * merged, shape[1] * merged, rows * merged)
        values = dataset.read(1, window=window, masked=True).astype(np.float64).filled(np.nan)
        values = values * dataset.scales[0] + dataset.offsets[0]
        values[~(np.abs(values) < 32767) | (values <= -9999)] = np.nan
        values *= unit
        if (values > PLAUSIBLE[1]).any():
            raise InputError(
                f"{name}: a height of {np.nanmax(values):,.0f} is more than any mountain's in "
                "metres. If the file is in feet, say so with `gdal_edit.py -units ft`"
            )
        values[values < PLAUSIBLE[0]] = np.nan
        blocks = values.reshape(rows, merged, shape[1], merged)
        cells[row : row + rows] = np.fmax.reduce(blocks, axis=(1, 3))
    return cells
