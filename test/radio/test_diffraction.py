import numpy as np
import pytest
from hills import ground_like

from algconn_ros.radio.diffraction import bullington_loss_db, path_losses_db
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


def bulge_as_in_the_recommendation(km, heights, first, second, mhz):
    """What ITU-R P.526, 4.5.2 adds, for vertical polarisation over land, with no short cut."""
    d, f, radius, step = km[-1], mhz / 1000, 4 / 3 * 6371, np.diff(km)
    v1 = (step * (heights[1:] + heights[:-1])).sum()
    v2 = step @ (heights[1:] * (2 * km[1:] + km[:-1]) + heights[:-1] * (km[1:] + 2 * km[:-1]))
    smooth = np.array([2 * v1 * d - v2, v2 - v1 * d]) / d**2
    above = (heights - (first * (d - km) + second * km) / d)[1:-1]
    angles = np.array([(above / km[1:-1]).max(), (above / (d - km[1:-1])).max()])
    smooth -= max(above.max(), 0) * angles / angles.sum()
    h = np.array([first, second]) - np.minimum(smooth, heights[[0, -1]])

    def first_term(a):
        k = 0.036 * (a * f) ** (-1 / 3) * np.hypot(21, 0.054 / f) ** -0.5 * np.hypot(22, 0.054 / f)
        beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
        x = 21.88 * beta * (f / a**2) ** (1 / 3) * d
        far, near = 11 + 10 * np.log10(x) - 17.6 * x, -20 * np.log10(x) - 5.6488 * x**1.425
        gains = [
            17.6 * (b - 1.1) ** 0.5 - 5 * np.log10(b - 1.1) - 8
            if b > 2
            else 20 * np.log10(b + 0.1 * b**3)
            for b in 0.9575 * beta**2 * (f**2 / a) ** (1 / 3) * h
        ]
        return -(far if x >= 1.6 else near) - np.maximum(gains, 2 + 20 * np.log10(k)).sum()

    sphere = first_term(radius)
    if d < np.sqrt(2 * radius) * np.sqrt(h / 1000).sum():
        c, m = (h[0] - h[1]) / h.sum(), 250 * d**2 / (radius * h.sum())
        angle = np.pi / 3 + np.arccos(1.5 * c * np.sqrt(3 * m / (m + 1) ** 3)) / 3
        parts = d / 2 * (1 + np.array([1, -1]) * 2 * np.sqrt((m + 1) / (3 * m)) * np.cos(angle))
        free = (h - 500 * parts**2 / radius) @ parts[::-1] / d
        share = free / (17.456 * np.sqrt(parts.prod() * 299.8 / mhz / d))
        sphere = max(1 - share, 0) * max(first_term(500 * (d / np.sqrt(h).sum()) ** 2), 0)
    return max(sphere - as_in_the_recommendation(km, 0 * heights, *h, mhz), 0)


def test_the_bulge_is_that_of_the_recommendation():
    random, bulges = np.random.default_rng(0), []
    for _ in range(300):
        km = np.linspace(0, 10 ** random.uniform(-0.5, 1.8), 41)
        heights = np.cumsum(random.normal(0, random.choice([0.1, 3]), 41)).astype(np.float32)
        first, second = heights[[0, -1]] + 10 ** random.uniform(0.1, 2.2, 2)
        mhz, loss = 10 ** random.uniform(1.5, 3.5), np.empty(1)
        path = np.array([[0, 0, first, 0, 40, second, 1000 * km[-1], 40]])
        cells = np.tile(np.append(heights, heights[-1]), (2, 1))
        path_losses_db(cells, path, 0.0, 0.0, 299.8 / mhz, np.empty((2, 41)), loss)
        case = km, heights.astype(float), first, second, mhz
        bulges.append(bulge_as_in_the_recommendation(*case))
        assert loss[0] == pytest.approx(as_in_the_recommendation(*case) + bulges[-1], abs=1e-4)
    assert min(np.bincount(np.digitize(bulges, [1e-9, 10]))) > 30  # none, little and much


def test_antennas_on_or_under_the_ground_have_a_finite_loss():
    paths = RadioPaths(ground_like(lambda east, north: 0 * east), 150)
    points = np.array([[0, 0, 0], [0, 0, 50], [1e-3, 0, 0], [9, 0, -1], [2000, 0, 0.0]])
    assert np.isfinite(paths.among(points)).all()
    assert paths.among(points)[0, 1] == pytest.approx(50)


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
        case = km, ground.height(line), a[2], b[2], 915
        loss = as_in_the_recommendation(*case) + bulge_as_in_the_recommendation(*case)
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
