"""Opens the rasters of heights in one file, plain or packed, and passes over those of other values.

Archives are unpacked here, into memory, and GDAL gets one named driver. So a file cannot lead it to
open or fetch anything else.
"""

import gzip
import re
import tarfile
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

from algconn_ros.errors import InputError
from algconn_ros.words import counted, listed

MAX_UNPACKED = 1 << 30

_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_OTHER_STARTS = {b"ncol": "an Esri ASCII grid", b"UHL1": "DTED"}
_RASTER = re.compile(r"(?!\._).*\.(?:hgt|tiff?)", re.IGNORECASE)
"""macOS adds a "._" twin of each file to an archive."""
_MASK = re.compile(r"_(?:EDM|FLM|HEM|WBM|MSK|STK|NUM)\.\w+(?:\.gz)?$", re.IGNORECASE)
"""What Copernicus (the first four), ALOS, NASADEM and ASTER call the layers beside the heights."""

Packed = IO[bytes] | gzip.GzipFile


def datasets(path: Path) -> Iterator[tuple[str, Any]]:
    """Yield the name and the open dataset of each raster of heights, of which there must be one."""
    others, found = [], False
    for name, dataset in _rasters(path):
        if what := _other_than_heights(name, dataset):
            others.append((name, what))
        else:
            found = True
            yield name, dataset
    if not found:
        name, what = others[0] if others else (path.name, "holds no .hgt or .tif file")
        raise InputError(f"{name}: {what}")
    if others:
        names = [name.removeprefix(f"{path.name}: ") for name, _ in others]
        warnings.warn(
            f"{path.name}: {counted(len(others), 'raster')} left out as masks or pictures "
            f"({listed(names)})",
            stacklevel=1,
        )


def _other_than_heights(name: str, dataset: Any) -> str:
    """Return why a raster is not one of heights; nothing if it may be."""
    if mask := _MASK.search(name):
        return f"is a mask, not heights, as {mask[0][:4]} in its name says; give the DEM or DSM"
    if dataset.count > 2 or "palette" in (each.name for each in dataset.colorinterp):
        return "is a picture, not a table of heights"
    measured = dataset.units[0] or (dataset.scales[0], dataset.offsets[0]) != (1, 0)
    if dataset.dtypes[0] in ("uint8", "int8") and not measured:
        return (
            "has 8 bits a cell, so it is likely a picture such as a hillshade, or a mask. If it "
            "does hold heights, say so with `gdal_edit.py -units m`"
        )
    return ""


def _rasters(path: Path) -> Iterator[tuple[str, Any]]:
    import rasterio

    with path.open("rb") as file:
        start = file.read(4)
    zipped = start.startswith(b"\x1f\x8b") and path.suffix.lower() != ".hgt"
    with gzip.open(path) if zipped else path.open("rb") as file:
        is_tar = file.read(262)[257:] == b"ustar"
        file.seek(0)
        if is_tar:
            yield from _out_of_tar(path.name, file)
        elif zipped:
            yield from _unpacked(path.name, path.stem, file)
        elif path.suffix.lower() == ".zip" or start == b"PK\x03\x04":
            with zipfile.ZipFile(path) as archive:
                for member in archive.namelist():
                    if _RASTER.fullmatch(name := PurePosixPath(member).name):
                        with archive.open(member) as packed:
                            yield from _unpacked(f"{path.name}: {name}", name, packed)
        else:
            with rasterio.open(path, driver=_driver(path.name, path.name, start)) as dataset:
                yield path.name, dataset


def _out_of_tar(label: str, file: Any) -> Iterator[tuple[str, Any]]:
    with tarfile.open(fileobj=file, mode="r:") as archive:
        for member in archive:
            name = PurePosixPath(member.name).name
            _check_size(f"{label}: {name}", member.size)  # even passing over it takes unpacking
            if member.isfile() and _RASTER.fullmatch(name):
                packed = archive.extractfile(member)
                assert packed is not None
                yield from _unpacked(f"{label}: {name}", name, packed)


def _unpacked(label: str, name: str, file: Packed) -> Iterator[tuple[str, Any]]:
    from rasterio.io import MemoryFile

    chunk = file.read(1 << 20)
    driver = _driver(label, name, chunk[:4])
    with MemoryFile(filename=f"{name[:7]}.hgt" if driver == "SRTMHGT" else "tile.tif") as memory:
        while chunk:
            memory.write(chunk)
            _check_size(label, memory.tell())
            chunk = file.read(1 << 20)
        with memory.open(driver=driver) as dataset:
            yield label, dataset


def _check_size(label: str, size: int) -> None:
    if size > MAX_UNPACKED:
        raise InputError(f"{label}: is over {MAX_UNPACKED >> 20} MB unpacked; unpack it")


def _driver(label: str, name: str, start: bytes) -> str:
    if name.lower().endswith(".hgt"):
        if not re.match(r"[NS]\d\d[EW]\d\d\d", name, re.IGNORECASE):
            raise InputError(f"{label}: only its name says where a .hgt lies, as in N36W085.hgt")
        return "SRTMHGT"
    if start not in _TIFF_STARTS:
        known = _OTHER_STARTS.get(start) or _OTHER_STARTS.get(start.lower())
        raise InputError(
            f"{label}: is {f'{known}, and ' if known else ''}no GeoTIFF or SRTM .hgt; "
            "`gdal_translate FILE heights.tif` can convert it"
        )
    return "GTiff"
