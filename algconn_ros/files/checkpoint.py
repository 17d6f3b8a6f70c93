"""The files that a node leaves for its successor in the same run. Nothing here outlives the run."""

from collections.abc import Mapping
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from algconn_ros.backbone.planning.checkpoint import Checkpoint


def load_arrays(path: Path) -> dict[str, np.ndarray]:
    """Return the arrays in the .npz file of this name; empty if it is missing or damaged."""
    try:
        with np.load(path.with_suffix(".npz")) as arrays:
            return dict(arrays)
    except (OSError, ValueError, EOFError, BadZipFile):
        return {}


def save_arrays(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    """Replace that file in one step. It need not survive a power cut, so it is not synced."""
    draft = path.with_suffix(".new.npz")
    np.savez(draft, allow_pickle=False, **arrays)
    draft.replace(path.with_suffix(".npz"))


def part_of(path: Path, name: str) -> Path:
    """Return the file for one of the things that a node saves beside `path`."""
    return path.with_name(f"{path.stem}_{name}.npz")


def load(path: Path) -> Checkpoint | None:
    """Return the checkpoint of the planner whose `memory` parameter is `path`, if it left one."""
    return Checkpoint.from_arrays(load_arrays(part_of(path, "plan")))


def save(path: Path, memory: Checkpoint) -> None:
    """Leave a checkpoint for the planner whose `memory` parameter is `path`."""
    save_arrays(part_of(path, "plan"), memory.to_arrays())
