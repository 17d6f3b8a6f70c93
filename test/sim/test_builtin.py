import numpy as np
import pytest
from scenarios import scenario

from algconn_ros.errors import InputError
from algconn_ros.sim.radios import Radios
from algconn_ros.sim.vehicles import COMMAND_TIMEOUT, WIND_FELT, Commands, SimulatedFleet
from benchmarks.flight.model import ModelFlight


def test_a_vehicle_lags_its_command_and_feels_the_wind():
    fleet = SimulatedFleet(scenario(1, simulation={"wind": [0, 4, 0]}))
    for _ in range(12):
        fleet.step(np.array([[1.0, 0, 0]]), 0.05)
    np.testing.assert_allclose(fleet.velocities[0] / (1 - 1 / np.e), [0.91, 4 * WIND_FELT, 0])


def test_a_vehicle_stops_without_a_fresh_finite_command():
    commands = Commands(2)
    commands.hear(0, np.ones(3), 0.0)
    commands.hear(1, np.array([1, np.nan, 1]), 0.0)
    np.testing.assert_array_equal(commands.current(0.1), [[1, 1, 1], [0, 0, 0]])
    assert not commands.current(COMMAND_TIMEOUT + 0.1).any()


def test_a_link_drops_out_of_range_and_is_reported_at_once():
    radios = Radios(scenario(3, simulation={"radio_range": 50}))
    positions = np.array([[0.0, 0, 0], [40, 0, 0], [20, 0, 0]])
    assert len(radios.reports(positions, 0.0)) == 3
    assert not radios.reports(positions, 0.01)
    positions[1, 0] = 60
    (row, peers, gains), other = radios.reports(positions, 0.02)
    assert (row, other[0], peers) == (0, 1, ["uav2", "uav3"])
    assert gains[0] == 0 < gains[1]


def test_an_unknown_link_is_refused():
    radios = Radios(scenario(2))
    with pytest.raises(InputError, match="unknown UAV 'uav9'; they are uav1, uav2"):
        radios.set_link("uav1", "uav9", False)
    with pytest.raises(InputError, match="two different"):
        radios.set_link("uav1", "uav1", False)


def test_the_script_cuts_links_in_use_and_restores_them():
    events = [{"at": 2, "link": "in_use"}] * 2 + [{"at": 4, "link": "in_use", "up": True}] * 3
    flight = ModelFlight(scenario(6, simulation={"events": events}))
    flight.fly(1.9)
    planned = flight.plan.weights > 0
    flight.fly(0.5)
    down = flight.radios.gains(flight.fleet.positions) + np.eye(6) == 0
    assert (down & planned).sum() == down.sum() == 4
    flight.fly(2)
    assert np.count_nonzero(flight.radios.gains(flight.fleet.positions)) == 30
