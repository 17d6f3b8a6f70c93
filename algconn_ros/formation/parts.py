"""The connected parts of a small network, quickly enough for every tick."""

from functools import lru_cache

import numpy as np
from scipy.sparse.csgraph import connected_components


def part_labels(linked: np.ndarray) -> np.ndarray:
    """Return, for each node, the number of its part. The numbers count from 0."""
    return _labels(np.asarray(linked, dtype=bool).tobytes(), len(linked))


def parts_of(linked: np.ndarray) -> list[tuple[int, ...]]:
    """Return the nodes of each part, the largest part first."""
    parts: dict[int, list[int]] = {}
    for node, label in enumerate(part_labels(linked).tolist()):
        parts.setdefault(label, []).append(node)
    return sorted(map(tuple, parts.values()), key=len, reverse=True)


def part_count(linked: np.ndarray) -> int:
    """Return the number of parts."""
    return int(part_labels(linked).max(initial=-1)) + 1


@lru_cache(maxsize=16)  # from one tick to the next, the links are mostly the same
def _labels(linked: bytes, n: int) -> np.ndarray:
    labels = connected_components(np.frombuffer(linked, bool).reshape(n, n), directed=False)[1]
    labels.flags.writeable = False
    return labels
