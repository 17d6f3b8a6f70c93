"""Names in pictures."""

from itertools import combinations

import numpy as np
import pytest

from algconn_ros.formation.separation import separate
from algconn_ros.report.drawing import draw_nodes, picture
from algconn_ros.report.labels import Label, compact


@pytest.mark.parametrize("name", ["uav{}", "{} hawk"])
def test_no_two_of_fifty_names_overlap(tmp_path, name):
    points = separate(np.random.default_rng(0).normal(0, 25, (50, 2)), 6.0)
    with picture(tmp_path / "swarm.png", 11, 10) as figure:
        axes = figure.subplots()
        draw_nodes(axes, points, [name.format(number) for number in range(50)])
    boxes = [text.get_window_extent() for text in axes.texts if isinstance(text, Label)]
    assert len(boxes) == 50
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_only_many_numbered_names_lose_their_prefix():
    many = [f"uav{number}" for number in range(10, 30)]
    assert compact(many).texts[:2] == ["10", "11"]
    assert compact(many[:5]).texts == many[:5]
    assert compact([*many, "uavx"]).texts[0] == "uav10"
