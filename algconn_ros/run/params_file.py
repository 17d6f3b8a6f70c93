"""The file of `params_file:=`, in the form that ROS 2 reads and `ros2 param dump` writes."""

import difflib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from algconn_ros.errors import InputError
from algconn_ros.files.scenario import MAX_BYTES
from algconn_ros.files.text import read_text
from algconn_ros.scenario.changes import OVERRIDES

LIMITS = tuple(name for name, section in OVERRIDES.items() if section == "network")
"""The planner's parameters that are settings of the scenario too."""
_MARK = "ros__parameters"
_WILDCARDS = {"**": r"(/\w+)*", "*": r"/\w+"}


@dataclass(frozen=True)
class ParamsFile:
    """The sections of a file: each has a node's name, perhaps with wildcards, and values."""

    sections: tuple[tuple[str, dict[str, Any]], ...] = ()

    def values(self, namespace: str, node: str) -> dict[str, Any]:
        """Return a node's parameters. A section may leave the swarm's namespace out."""
        found: dict[str, Any] = {}
        # A section that names the node wins over one with wildcards, wherever it stands.
        for name, values in sorted(self.sections, key=lambda section: "*" not in section[0]):
            tokens = filter(None, name.split("/"))
            pattern = "".join(_WILDCARDS.get(token, f"/{re.escape(token)}") for token in tokens)
            if any(re.fullmatch(pattern, f"{prefix}/{node}") for prefix in (namespace, "")):
                found |= values
        return found

    def limits(self, namespace: str) -> tuple[dict[str, Any], list[str]]:
        """Return the planner's limits, and notes on what a user may have meant but did not get."""
        values = self.values(namespace, "planner")
        notes = [
            f"params_file: the planner has no parameter {name!r}; did you mean {nearest!r}?"
            for name in values
            for nearest in difflib.get_close_matches(name, LIMITS, n=1, cutoff=0.75)
            if nearest != name
        ]
        if self.sections and not values:
            notes.append(f"params_file: no section is for {namespace}/planner")
        if "scenario" in values or "use_sim_time" in values:
            notes.append("params_file: scenario and use_sim_time come from the launch arguments")
        return {name: values[name] for name in LIMITS if name in values}, notes


def read_params_file(path: Path) -> ParamsFile:
    """Read a parameter file, or raise `InputError`."""
    try:
        content = yaml.safe_load(read_text(path, max_bytes=MAX_BYTES))
        return ParamsFile(tuple(_sections(content, "", path)))
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from None


def _sections(content: Any, name: str, path: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the sections under a key. A namespace may stand as a key of its own."""
    if not isinstance(content, dict) or (_MARK in content and not name):
        raise InputError(f"{path}: expected a node's name, then '{_MARK}:', then its parameters")
    for key, value in content.items():
        if key != _MARK:
            yield from _sections(value, f"{name}/{key}", path)
        elif isinstance(value, dict):
            yield name, {str(parameter): given for parameter, given in value.items()}
        elif value is not None:
            raise InputError(f"{path}: expected parameters under '{_MARK}:'")
