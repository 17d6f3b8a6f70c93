"""The terrain as a mesh of triangles, for Gazebo to stand vehicles on and to draw.

Gazebo's own heightmap needs a square grid that is not the terrain's, and would miss its ridges by
metres. This mesh follows the terrain's cells, and splits those that are twisted.
"""

import io
import math

import numpy as np

from algconn_ros.geo.terrain import Ground, bilinear, cubic_terms, lattice
from algconn_ros.graph.spectrum import Array

TOLERANCE = 0.1
"""Metres between the mesh and the terrain. A UAV counts as landed within 0.3 m of the terrain."""
MOST_TRIANGLES = 400_000
"""Gazebo loads this many in seconds. A finer terrain gets a coarser mesh."""


def ground_mesh(ground: Ground, flown: Array) -> tuple[Array, np.ndarray, float]:
    """Return the vertices, the triangles, and how far (m) they may be from the terrain in `flown`.

    `flown` is the south-western and north-eastern corner of where vehicles may land. The rest is
    scenery, and no cell there is split.
    """
    places = lattice(ground.box[0], ground.box[1], 12).reshape(-1, 2)
    positions = ground.grid_position(places)
    to_place = np.linalg.lstsq(cubic_terms(positions), places, rcond=None)[0]
    first, last = np.floor(positions.min(axis=0)), np.ceil(positions.max(axis=0))
    stride = math.ceil(math.sqrt(4 * np.prod(last - first) / MOST_TRIANGLES))
    rows, columns = (np.arange(a, b, stride) for a, b in zip(first, last, strict=True))
    corners = np.stack(np.meshgrid(rows, columns, indexing="ij"), axis=-1).reshape(-1, 2)

    around = corners[:, None] + stride * np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
    outline = cubic_terms(around) @ to_place
    near = ((outline.max(axis=1) >= flown[0]) & (outline.min(axis=1) <= flown[1])).all(axis=1)
    # Two triangles miss a twisted cell by a quarter of its twist; k × k pieces, by k² times less.
    misses = np.abs(bilinear(ground.cells, around) @ np.array([1, -1, 1, -1])) / 4 * near
    tolerance = TOLERANCE
    while (
        2 * ((splits := np.ceil(np.sqrt(misses / tolerance)).clip(1)) ** 2).sum() > MOST_TRIANGLES
    ):
        tolerance *= 1.25

    grid, triangles = np.zeros((0, 2)), []
    for k in np.unique(splits).astype(int).tolist():
        inner = stride * lattice((0, 0), (1, 1), k + 1).reshape(-1, 2)
        starts = len(grid) + len(inner) * np.arange((splits == k).sum())
        triangles.append((starts[:, None, None] + _triangles(k)).reshape(-1, 3))
        grid = np.vstack([grid, (corners[splits == k, None] + inner).reshape(-1, 2)])
    vertices = np.column_stack([cubic_terms(grid) @ to_place, bilinear(ground.cells, grid)])
    faces = np.vstack(triangles)
    if _normals(vertices, faces[:1])[0, 2] < 0:  # a file's rows may run north or south
        faces = faces[:, ::-1]
    middles = vertices[faces].mean(axis=1)
    middles = middles[((middles[:, :2] >= flown[0]) & (middles[:, :2] <= flown[1])).all(axis=1)]
    return vertices, faces, float(np.abs(middles[:, 2] - ground.height(middles)).max(initial=0))


def as_obj(vertices: Array, faces: np.ndarray) -> str:
    """Return a mesh in Wavefront's format. Gazebo's physics needs a normal at every vertex."""
    normals = np.zeros_like(vertices)
    np.add.at(normals, faces, _normals(vertices, faces)[:, None])
    text = io.StringIO()
    np.savetxt(text, vertices, "v %.3f %.3f %.3f")
    np.savetxt(text, normals / np.linalg.norm(normals, axis=1, keepdims=True), "vn %.3f %.3f %.3f")
    np.savetxt(text, np.repeat(faces + 1, 2, axis=1), "f %d//%d %d//%d %d//%d")
    return text.getvalue()


def _triangles(k: int) -> np.ndarray:
    """Return the triangles of a square of k × k pieces, whose vertices are numbered row by row."""
    first = np.arange((k + 1) ** 2).reshape(k + 1, k + 1)[:-1, :-1].reshape(-1, 1, 1)
    return (first + np.array([[0, 1, k + 2], [0, k + 2, k + 1]])).reshape(-1, 3)


def _normals(vertices: Array, faces: np.ndarray) -> Array:
    a, b, c = vertices[faces.T]
    return np.cross(b - a, c - a)
