"""What a planner leaves for its successor in the same run."""

from collections.abc import Mapping

import numpy as np
from pydantic import BaseModel, ValidationError

from algconn_ros.graph.spectrum import Edges
from algconn_ros.scenario.sections import Network


class Checkpoint(BaseModel):
    """The last revision, the links in use, and the limits as changed in flight."""

    revision: int
    edges: Edges
    network: Network
    order: int = 0  # unused; earlier releases saved the last order here

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Return the form in which a port saves it."""
        return {"json": np.array(self.model_dump_json())}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Checkpoint | None":
        """Return what `to_arrays` was made from; None if it is damaged."""
        try:
            return cls.model_validate_json(str(arrays.get("json")))
        except ValidationError:
            return None
