"""The estimate of a link from noisy samples."""

import numpy as np
import pytest

from algconn_ros.radio.channel import Channel
from algconn_ros.radio.estimator import SAMPLE_SECONDS, Estimator
from algconn_ros.radio.pooling import pooled
from algconn_ros.scenario.sections import Simulation

PAIRS = np.triu_indices(12, 1)
LEVELS = np.linspace(5, 20, len(PAIRS[0]))


class Trial:
    """66 links on a simulated channel."""

    def __init__(self, **channel):
        self.estimator, self.time = Estimator(len(LEVELS)), 0.0
        self.use(**channel)

    def use(self, **channel):
        self.channel = Channel(12, Simulation(**channel), np.random.default_rng(5))

    def run(self, seconds, offsets=0.0):
        for _ in range(round(seconds / SAMPLE_SECONDS)):
            self.time += SAMPLE_SECONDS
            noise = self.channel.shadowing_db(self.time)[PAIRS] + self.channel.fading_db(
                len(LEVELS)
            )
            self.estimator.add(LEVELS + offsets + noise)
        return self.estimator


def test_shadowing_has_its_size_and_lasts_its_time():
    simulation = Simulation(shadowing_db=3, shadowing_seconds=4)
    channel = Channel(80, simulation, np.random.default_rng(0))
    first, later = channel.shadowing_db(1.0), channel.shadowing_db(5.0)
    pairs = np.triu_indices(80, 1)
    np.testing.assert_array_equal(later, later.T)
    assert later[pairs].std() == pytest.approx(3, rel=0.05)
    assert np.corrcoef(first[pairs], later[pairs])[0, 1] == pytest.approx(1 / np.e, abs=0.05)


@pytest.mark.parametrize(
    ("shadowing", "lasting", "fading"), [(4, 5, 1), (2, 2, 2), (0, 5, 1), (3, 10, 0)]
)
def test_it_learns_the_noise_and_knows_its_own_error(shadowing, lasting, fading):
    estimator = Trial(shadowing_db=shadowing, shadowing_seconds=lasting, fading_db=fading).run(200)
    assert np.median(estimator.noise_db) == pytest.approx(np.hypot(shadowing, fading), rel=0.15)
    error = np.sqrt(np.mean((estimator.levels_db - LEVELS) ** 2))
    assert np.median(estimator.uncertainty_db) == pytest.approx(error, rel=0.3)
    assert estimator.restarts.sum() <= 2


def test_a_lasting_loss_is_found_in_seconds_and_a_smaller_one_in_the_end():
    trial, losses = Trial(shadowing_db=2, fading_db=1.5), np.zeros(len(LEVELS))
    trial.run(200)
    losses[:10], losses[10:20] = 12, 7.5
    estimator = trial.run(5, -losses)
    assert (estimator.levels_db - LEVELS)[:10].max() < -7
    trial.run(100, -losses)
    assert np.abs(estimator.levels_db - LEVELS + losses).max() < 2.5
    assert estimator.restarts[20:].sum() <= 2


def test_a_step_of_every_clean_link_is_not_taken_for_noise():
    trial = Trial(fading_db=0.03)
    trial.run(10)
    estimator = trial.run(10, 6.0)
    np.testing.assert_allclose(estimator.levels_db, LEVELS + 6, atol=0.05)
    assert estimator.noise_db.max() < 0.1


def test_radios_that_become_noisy_are_learnt_anew():
    trial = Trial(fading_db=0.03)
    trial.run(60)
    trial.use(shadowing_db=3, fading_db=1)
    restarts = trial.run(30).restarts.sum()
    assert trial.run(60).restarts.sum() <= restarts + 3


def test_one_noisy_link_among_quiet_ones_gets_a_noise_of_its_own():
    trial, random = Trial(fading_db=0.3), np.random.default_rng(1)
    for step in range(400):
        estimator = trial.run(SAMPLE_SECONDS, random.normal(0, 3) * (np.arange(len(LEVELS)) == 0))
        if step == 200:
            restarts = estimator.restarts[0]
    assert estimator.restarts[0] <= restarts + 1
    assert estimator.noise_db[0] > 4 * np.median(estimator.noise_db)


def test_missing_samples_leave_the_estimate_alone():
    trial = Trial(fading_db=1)
    before = trial.run(20).levels_db.copy()
    estimator = trial.run(40, np.where(np.arange(len(LEVELS)) < 30, np.nan, 0))
    np.testing.assert_array_equal(estimator.levels_db[:30], before[:30])
    assert np.isfinite(estimator.uncertainty_db).all()


def test_pooling_takes_the_luck_out_of_the_strongest_links():
    random = np.random.default_rng(2)
    true = 10 * np.log10(random.uniform(5, 80, 300))
    noisy = true + random.normal(0, 2, 300)
    top = np.argsort(noisy)[-40:]
    assert (noisy - true)[top].mean() > 2
    assert abs((pooled(noisy, np.full(300, 2.0)) - true)[top].mean()) < 0.7
    np.testing.assert_array_equal(pooled(noisy, np.full(300, 0.1)), noisy)
