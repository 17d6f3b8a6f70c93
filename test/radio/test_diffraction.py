import numpy as np
import pytest
from hills import ground_like

from algconn_ros.radio.diffraction import bullington_loss_db
from algconn_ros.radio.paths import RadioPaths
from algconn_ros.radio.profile import CLEAR_SHARE, path_profile


def as_in_the_recommendation(km, heights, first, second, mhz):
    """ITU-R P.526, 4.5.1, step by step and in its own units."""
    wavelength, d, di = 299.8 / mhz, km[-1], km[1:-1]
    raised = heights[1:-1] + 500 * di * (d - di) / (4 / 3 * 6371)
    from_first = ((raised - first) / di).max()
    if from_first >= (second - first) / d:
        from_second = ((raised - second) / (d - di)).max()
        di = (second - first + from_second * d) / (from_first + from_second)
        raised = first + from_first * di
    above = raised - (first * (d - di) + second * di) / d
    v = np.max(above * np.sqrt(0.002 * d / (wavelength * di * (d - di))))
    edge = (6.9 + 20 * np.log10(np.hypot(v - 0.1, 1) + v - 0.1)) * (v > -0.78)
    return edge + (1 - np.exp(-edge / 6)) * (10 + 0.02 * d)


def test_the_loss_is_that_of_the_recommendation():
    random, losses = np.random.default_rng(0), []
    for _ in range(200):
        km = np.cumsum([0, *random.uniform(0.02, 0.5, 40)])
        heights = np.cumsum(random.normal(0, 8, len(km)))
        antennas = heights[[0, -1]] + random.uniform(2, 150, 2)
        mhz = random.uniform(100, 5000)
        losses.append(bullington_loss_db(1000 * km, heights, tuple(antennas), mhz))
        assert losses[-1] == pytest.approx(as_in_the_recommendation(km, heights, *antennas, mhz))
    assert set(np.digitize(losses, [1e-9, 12])) == {0, 1, 2}  # clear, grazing and blocked


def test_a_path_over_the_ground_loses_what_its_profile_does():
    ground = ground_like(lambda east, north: 60 * np.sin(east / 300) * np.cos(north / 450))
    paths, random = RadioPaths(ground, 915, exponent=3), np.random.default_rng(1)
    points = ground.above(random.uniform(-2500, 2500, (12, 2)), random.uniform(2, 120, 12))
    lengths = paths.among(points)
    assert paths.lengths(points[:, None], points[None]) == pytest.approx(lengths, rel=1e-6)
    for a, b, length in zip(points[:-1], points[1:], np.diagonal(lengths, 1), strict=True):
        level = np.linalg.norm((a - b)[:2])
        line = np.linspace(a, b, int(np.ceil(level / 15)) + 1)
        km = np.linspace(0, level / 1000, len(line))
        loss = as_in_the_recommendation(km, ground.height(line), a[2], b[2], 915)
        assert length == pytest.approx(np.linalg.norm(a - b) * 10 ** (loss / 30), rel=1e-4)


@pytest.mark.parametrize("clutter", [0, 15])
def test_the_height_that_a_profile_names_just_clears_it(clutter):
    paths, ends = (
        RadioPaths(ground_like(clutter=clutter), 915),
        np.array([[-900.0, 0], [2000, 300]]),
    )

    def profile(*heights):
        return path_profile(paths, *paths.antennas(ends, np.array(heights)))

    low = profile(2, 30)
    (start, end), *_ = low.stretches()
    assert start < 900 < end and low.loss_db > 30
    for share in (0, CLEAR_SHARE):
        at_a, at_b = low.heights_to_clear(share)
        for extra in (-0.1, 0.1):
            for raised in (profile(at_a + extra, 30), profile(2, at_b + extra)):
                assert bool(raised.stretches(share)) == (extra < 0)
    assert raised.loss_db == pytest.approx(0, abs=1e-6)
