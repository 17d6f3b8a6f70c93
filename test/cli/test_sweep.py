import csv
import json
from pathlib import Path

import numpy as np
import pytest

from algconn_ros import solve

GAINS = np.array(
    [[0, 9, 1, 1, 2], [9, 0, 8, 1, 1], [1, 8, 0, 9, 1], [1, 1, 9, 0, 7], [2, 1, 1, 7, 0]]
)


@pytest.fixture
def sweep(algconn):
    np.save("gains.npy", GAINS)
    return lambda *words: algconn("sweep", "gains.npy", *words)


@pytest.mark.parametrize(
    ("over", "limit"), [("links", "links"), ("diameter", "max_diameter"), ("power", "max_power")]
)
def test_each_point_is_the_optimum_under_its_limit(sweep, over, limit):
    points = json.loads(sweep("--over", over, "--json").out)["points"]
    limits = [point["limit"] for point in points]
    assert len(points) > 1 and limits == sorted(set(limits))
    for point in points:
        alone = solve(GAINS, **{limit: point["limit"]})
        assert point["status"] == alone.status
        assert (point["lambda2"] or 0) == pytest.approx(alone.lambda2, rel=2e-4)
    assert points[-1]["lambda2"] >= solve(GAINS).lambda2 * (1 - 2e-4)


def test_given_values_as_a_table_a_file_and_a_picture(sweep):
    result = sweep("--values", 6, 3, 4, "--output", "sweep.csv", "--plot", "sweep.svg")
    rows = list(csv.DictReader(Path("sweep.csv").read_text().splitlines()))
    assert [(row["limit"], row["status"]) for row in rows] == [
        ("3", "infeasible"),
        ("4", "optimal"),
        ("6", "optimal"),
    ]
    assert (result.status, len(result.out.splitlines())) == (0, 4)
    assert "no network exists" in Path("sweep.svg").read_text("utf-8")


def test_the_limits_own_flag_ends_the_range(sweep):
    points = json.loads(sweep("--links", 6, "--json").out)["points"]
    assert [point["limit"] for point in points] == [4, 5, 6]


def test_statuses(sweep):
    assert sweep("--values", 2).status == 1
    assert sweep("--over", "power", "--links", 2).status == 1
    assert sweep("--values", 4.5).status == 2
