"""The time that a map of coverage takes for the teams of `search`, and that of the teams' rates.

scripts/env python -m benchmarks.coverage_map
"""

import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from algconn_ros.files.results._coverage import map_area, write_coverage
from algconn_ros.files.results.maps import Map, Node
from algconn_ros.files.scenario import load_scenario
from algconn_ros.formation.relays.desk import place_relays
from algconn_ros.radio._data_sheet import DataSheet, team_rates
from algconn_ros.report._coverage_plot import plot_coverage
from algconn_ros.scenario.changes import validate
from algconn_ros.scenario.sections import Radio

SHEET = {
    "tx_power_dbm": 20,
    "antenna_gain_dbi": 2,
    "frequency_mhz": 915,
    "rates": [[-101, 64], [-95, 250], [-88, 1000], [-80, 4000]],
}
"""In free space it reaches 46 km, so its map is as large as the terrain allows."""
RELAYS = 3


def seconds(work: Callable[[], object], number: int = 1) -> float:
    """Return the processor time of one call."""
    return timeit.Timer(work, timer=time.process_time).timeit(number) / number


def maps(folder: Path) -> None:
    """Print the time of each kind of file, for the scenario's own radio and for a far one."""
    search = load_scenario("search")
    assert search.origin
    origin = search.origin.latitude, search.origin.longitude
    teams = {  # each in the middle of its walk
        x.name: x.walk.waypoints[len(x.walk.waypoints) // 2] if x.walk else x.position
        for x in search.clusters
    }
    for name, radio in {
        "its radio": search.radio,
        "a far one": Radio.model_validate(SHEET),
    }.items():
        found = place_relays(
            teams,
            RELAYS,
            DataSheet(radio),
            altitude=search.formation.centre[2],
            terrain="shipped:jacksboro",
            origin=origin,
            frequency_mhz=search.radio.frequency_mhz,
        )
        assert found._network
        east, north = np.ptp(map_area(found._network)[0], axis=0) / 1000
        files = [folder / "map.tif", folder / "map.kmz"]
        marks = Map(name, [Node("base", "team", origin)], [])
        picture = seconds(partial(plot_coverage, [folder / "map.png"], found))
        rasters = seconds(partial(write_coverage, files, found._network, origin, marks))
        print(
            f"{name}, {east:.0f} by {north:.0f} km: the picture takes {picture:.1f} s, and the "
            f"GeoTIFF with the KMZ {rasters:.1f} s"
        )


def rates() -> None:
    """Print the time of `team_rates` for a chain, which has the longest routes."""
    teams = [{"name": f"team{k}", "position": [0, 0]} for k in range(5)]
    scenario = validate({"uavs": 10, "radio": SHEET, "clusters": teams})
    chain = np.where(np.eye(10, k=1) + np.eye(10, k=-1), 3000.0, np.inf)
    to_teams = np.where(np.eye(10)[::2], 1000.0, np.inf)
    each = seconds(partial(team_rates, scenario, to_teams, chain), 1000)
    print(f"the rates of 5 teams over a chain of 10 UAVs take {1000 * each:.2f} ms")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        maps(Path(scratch))
    rates()
