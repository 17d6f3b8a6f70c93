"""Reads a Gazebo world or model, so that a changed copy of it works from another folder."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element

from algconn_ros.files import safe_xml
from algconn_ros.files.link_table import MAX_BYTES, ReadOptions
from algconn_ros.files.text import read_text

_COLON = "--colon--"
"""SDF writes names such as gz:expressed_in without declaring them, which is not valid XML."""
_FILES = ("uri", "albedo_map", "normal_map", "roughness_map", "metalness_map", "diffuse", "normal")


def sdf_file(path: Path) -> Path:
    """Return the file itself, or the one in a model's folder."""
    return path / "model.sdf" if path.is_dir() else path


def read_sdf(path: Path, kind: str) -> tuple[Element, Element]:
    """Return the root of an SDF file, and its one "world" or "model"."""
    reading = ReadOptions(source=str(path))
    text = re.sub(r"(?s)<!--.*?(?:-->|\Z)", _line_ends, read_text(path, max_bytes=MAX_BYTES))
    root = safe_xml.parse(re.sub(r"<[/\w][^<>]*>", _without_colons, text), reading)
    if root.tag != "sdf" or len(found := root.findall(kind)) != 1:
        raise reading.error(f"expected an <sdf> file with one <{kind}>")
    for element in root.iter():
        element.tag = element.tag.replace(_COLON, ":")
        element.attrib = {key.replace(_COLON, ":"): value for key, value in element.items()}
        name = (element.text or "").strip().removeprefix("file://")
        if element.tag in _FILES and 0 < len(name) < 255 and (path.parent / name).exists():
            element.text = str((path.parent / name).absolute())
    return root, found[0]


def _line_ends(comment: re.Match[str]) -> str:
    """Drop a comment, since Gazebo takes ones that XML does not. The lines keep their numbers."""
    return "\n" * comment[0].count("\n")


def _without_colons(tag: re.Match[str]) -> str:
    return re.sub(r"""("[^"]*"|'[^']*')|:""", lambda found: found[1] or _COLON, tag[0])
