"""Corrects each link's estimate by what all the other links show (empirical Bayes).

The links that look strongest are mostly those whose noise happened to be high, and a planner picks
just those. The spread of all estimates tells how strong links really get. Each estimate is replaced
by its mean given that, so the links that are picked are on average as strong as they seem.
"""

import numpy as np

from algconn_ros.graph.spectrum import Array

GRID_DB = 0.25
MOST_POINTS = 200
"""The levels that a link may have lie on a grid of this step, or of a coarser one if need be."""
ROUNDS = 20
"""Of expectation-maximisation. Stopping early keeps the distribution smooth."""
MOST_LINKS = 600
"""The distribution is fitted to an even sample of at most this many."""
NEGLIGIBLE_DB = 0.25
"""Estimates that are this certain stay as they are."""


def pooled(levels_db: Array, uncertainty_db: Array) -> Array:
    """Return the expected true level of each estimate."""
    if len(levels_db) < 3 or uncertainty_db.max() < NEGLIGIBLE_DB:
        return levels_db
    low, high = levels_db.min(), levels_db.max()
    points = min(MOST_POINTS, int((high - low) / GRID_DB) + 2)
    grid = low + (high - low) / (points - 1) * np.arange(points)
    errors = np.maximum(uncertainty_db, grid[1] - grid[0] + 1e-9)[:, None]
    likelihoods = np.exp(-0.5 * ((levels_db[:, None] - grid) / errors) ** 2)
    sample = likelihoods[:: len(levels_db) // MOST_LINKS + 1]
    prior = np.ones(points)  # its scale does not matter
    for _ in range(ROUNDS):
        prior *= np.reciprocal(sample.dot(prior)).dot(sample)
        prior += 1e-6 * prior.item(prior.argmax())  # a place for links outside the sample
    means = (likelihoods @ (prior * grid)) / (likelihoods @ prior)
    return np.where(uncertainty_db < NEGLIGIBLE_DB, levels_db, means)
