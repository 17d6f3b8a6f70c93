"""What a planner leaves for its successor in the same run. Nothing here outlives the run."""

from collections.abc import Mapping
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from pydantic import BaseModel, ValidationError

from algconn_ros.graph.spectrum import Array, Edges
from algconn_ros.scenario.sections import Network


class Checkpoint(BaseModel):
    """The last revision, the links in use, and the limits as changed in flight."""

    revision: int
    edges: Edges
    network: Network


def load(path: Path) -> Checkpoint | None:
    """Return what was left at `path`, if anything was."""
    try:
        return Checkpoint.model_validate_json(path.read_bytes())
    except (OSError, ValidationError):
        return None


def save(path: Path, memory: Checkpoint) -> None:
    """Replace the file in one step. It need not survive a power cut, so it is not synced."""
    draft = path.with_suffix(".new")
    draft.write_text(memory.model_dump_json(), encoding="utf-8")
    draft.replace(path)


def load_gains(path: Path) -> dict[str, Array]:
    """Return what was learnt of the gains, from the file beside `path`; empty if nothing was."""
    try:
        with np.load(path.with_suffix(".npz")) as arrays:
            return dict(arrays)
    except (OSError, ValueError, EOFError, BadZipFile):
        return {}


def save_gains(path: Path, learnt: Mapping[str, Array]) -> None:
    """Replace the file beside `path` in one step."""
    draft = path.with_suffix(".new.npz")
    np.savez(draft, allow_pickle=False, **learnt)
    draft.replace(path.with_suffix(".npz"))
