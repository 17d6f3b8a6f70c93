"""Pose graphs in g2o's format, in 2-D and 3-D.

A link's gain is the precision of its measured rotation, as in MAC (MarineRoboticsGroup/mac). Links
between consecutive poses are odometry, and fixed. The loop closures are the candidates.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from algconn_ros.files.formats.merge import Entries, table_of
from algconn_ros.files.link_table import MAX_ROWS, LinkTable, ReadOptions, quoted
from algconn_ros.graph.spectrum import Array
from algconn_ros.words import counted

_POSES = ("VERTEX_SE2", "VERTEX_SE3:QUAT")
_EDGES = {"EDGE_SE2": (12, 1), "EDGE_SE3:QUAT": (31, 6)}
"""The words in an edge's line, and how many at its end are the information on rotation."""


def read(text: str, reading: ReadOptions) -> LinkTable:
    """Read the poses and the measurements between them. Parallel measurements add up."""
    reading.refuse_columns("a pose graph")
    if reading.db or reading.invert:
        raise reading.error("a pose graph's gains are precisions; leave out --db and --invert")
    reading.check_size(text.count("\n"), MAX_ROWS, "lines")
    poses, ends, lines, others = [], [], [], Counter[str]()
    information: list[list[float]] = []
    for number, line in enumerate(text.split("\n"), 1):
        words = line.partition("#")[0].split()
        try:
            if words and words[0] in _POSES:
                poses.append(np.int64(words[1]))
            elif words and words[0] in _EDGES:
                length, rotation = _EDGES[words[0]]
                if len(words) != length:
                    raise ValueError(f"it has {len(words) - 1} numbers, not {length - 1}")
                information.append(list(map(float, words[-rotation:])))
                ends.append((np.int64(words[1]), np.int64(words[2])))
                lines.append(number)
            elif words and words[0] != "FIX":
                others[words[0]] += 1
        except (ValueError, IndexError, OverflowError) as error:
            cause = f"not a valid {words[0]}: {str(error)[:100]}"
            raise reading.error(cause, f"line {number}") from None
    kinds = ", ".join(quoted(kind) for kind, _ in others.most_common(4))
    if not ends:
        raise reading.error(f"there is no {' or '.join(_EDGES)}" + f", only {kinds}" * bool(kinds))
    if others:
        reading.note(f"{counted(others.total(), 'line')} of other kinds left out ({kinds})")
    pairs = np.array(ends)
    ids = np.union1d(np.array(poses, np.int64), pairs)
    a, b = np.searchsorted(ids, pairs).T
    gains = _precisions(information)
    if (wrong := ~(gains > 0)).any():
        cause = "the information on rotation is not positive definite"
        raise reading.error(cause, f"line {lines[wrong.argmax()]}")
    entries = Entries(
        labels=list(map(str, ids.tolist())),
        a=a,
        b=b,
        values=gains,
        place=lambda k: f"line {lines[k]}",
        fixed=np.abs(a - b) == 1,
        directed=False,
    )
    table = table_of(entries, replace(reading, combine=reading.combine or "sum"))
    if merged := int((a != b).sum()) - len(table.graph):
        rule = reading.combine or "sum"
        reading.note(f"{counted(merged, 'parallel measurement')} combined, by their {rule}")
    return table


def kept_lines(text: str, poses: Iterable[int], links: Iterable[Sequence[int]]) -> str:
    """Return a pose graph's own lines, less the measurements among `poses` that are not `links`."""
    known, chosen = set(poses), {frozenset(link) for link in links}

    def is_kept(line: str) -> bool:
        words = line.partition("#")[0].split()
        ends = frozenset(map(int, words[1:3])) if words and words[0] in _EDGES else frozenset()
        return len(ends) < 2 or not ends <= known or ends in chosen

    return "\n".join(filter(is_kept, text.split("\n")))


def _precisions(information: list[list[float]]) -> Array:
    """Return the information on the angle in 2-D, and 3 / (2 · trace of the covariance) in 3-D."""
    gains = np.array([row[0] for row in information])
    spatial = np.array([len(row) > 1 for row in information])
    if spatial.any():
        xx, xy, xz, yy, yz, zz = np.array([row for row in information if len(row) > 1]).T
        with np.errstate(all="ignore"):
            minors = yy * zz - yz**2, xx * zz - xz**2, xx * yy - xy**2
            determinant = xx * minors[0] - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
            definite = (xx > 0) & (minors[2] > 0) & (determinant > 0)
            gains[spatial] = np.where(definite, 1.5 * determinant / sum(minors), 0.0)
    return gains
