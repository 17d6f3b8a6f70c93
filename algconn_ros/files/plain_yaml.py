"""YAML as plain lists, mappings and text, with bounded size and the line of every value.

Scalars stay text, so that a name such as `no` or `007` is not mistaken for something else; the
reader's schema converts them. Keys are lower-cased, and `none`, `null`, `~` and nothing are None.
"""

import re
from dataclasses import dataclass
from typing import Any

import yaml

from algconn_ros.errors import InputError

MAX_DEPTH = 12
MAX_VALUES = 200_000
"""Counted with every alias expanded."""

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
Place = tuple[str | int, ...]


@dataclass(frozen=True)
class Document:
    """The content of a YAML file, and where each part of it stands."""

    source: str
    content: Any
    lines: dict[Place, int]

    def locate(self, place: Place) -> str:
        """Return "file, line N: " for the nearest part of `place` that the file holds."""
        while place and place not in self.lines:
            place = place[:-1]
        return f"{self.source}, line {self.lines[place]}: " if place else f"{self.source}: "


def parse(text: str, source: str) -> Document:
    """Parse one YAML document. Tabs in an indent count as two spaces."""
    text = re.sub(r"(?m)^[ \t]+", lambda indent: indent[0].replace("\t", "  "), text)
    try:
        _check_depth(text, source)
        root = yaml.compose(text, _LOADER)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        hint = '; put text that has braces in "quotes"' if "{uav}" in text else ""
        raise InputError(f"{source}, line {line}: not valid YAML: {error.problem}{hint}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None
    if root is None:
        raise InputError(f"{source}: the file is empty")
    lines: dict[Place, int] = {}
    return Document(source, _convert(root, (), root.start_mark.line + 1, lines, source), lines)


def _check_depth(text: str, source: str) -> None:
    """Refuse deep or huge input from the event stream, before any tree is built."""
    depth = 0
    for count, event in enumerate(yaml.parse(text, _LOADER)):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        _check_size(depth, count, f"{source}, line {getattr(event.start_mark, 'line', 0) + 1}")


def _check_size(depth: int, count: int, where: str) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"{where}: nested more than {MAX_DEPTH} levels deep")
    if count > MAX_VALUES:
        raise InputError(f"{where}: more than {MAX_VALUES:,} values, with aliases expanded")


def _convert(node: Any, place: Place, line: int, lines: dict[Place, int], source: str) -> Any:
    if place in lines:
        raise InputError(f"{source}, line {line}: {place[-1]!r} is set on line {lines[place]} too")
    lines[place] = line
    _check_size(len(place), len(lines), f"{source}, line {line}")
    if isinstance(node, yaml.ScalarNode):
        blank = not node.style and node.value.lower() in ("", "~", "null", "none")
        return None if blank else node.value
    if isinstance(node, yaml.SequenceNode):
        return [
            _convert(item, (*place, index), item.start_mark.line + 1, lines, source)
            for index, item in enumerate(node.value)
        ]
    mapping = {}
    for key, value in node.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f'{source}, line {line}: put text that has braces in "quotes"')
        name = key.value.strip().lower()
        mapping[name] = _convert(value, (*place, name), line, lines, source)
    return mapping
