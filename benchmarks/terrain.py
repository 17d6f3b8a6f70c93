"""Relay placement on terrain, at a desk.

    scripts/env python -m benchmarks.terrain FOLDER [--only itu|cases|scale|errors]

FOLDER holds itu_profiles.json, jacksboro.tif, curve.csv, a file of teams for each case, and
grid.csv with the columns case, fewest, uavs and lambda2: the results of a search on a 250 m grid.
"""

import argparse
import csv
import json
import resource
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from algconn_ros.files.maps.positions import read_positions
from algconn_ros.files.maps.radio_curve import read_curve
from algconn_ros.formation.parts import part_count
from algconn_ros.formation.relays.desk import RelayPlacement, place_relays
from algconn_ros.geo.terrain import Ground
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.curve import Curve
from algconn_ros.radio.diffraction import LIGHT_SPEED, _bulge_db, bullington_loss_db
from algconn_ros.radio.paths import RadioPaths

FREQUENCY_MHZ, ALTITUDE, ANTENNA_HEIGHT = 915.0, 100.0, 2.0
MAP_ERROR, PLACE_ERROR = 5.0, 10.0
TRIALS = 200
MARGINS_DB = (0.0, 3.0)
ITU_WITH_BULGE_DB = {
    "rburg_rural_noclutter": 54.3600255,
    "rburg_rural_noclutter_los_subpath_diffraction": 7.015265591,
    "rburg_rural_noclutter_los": 0.0,
    "b2iseac_rural_land_10km": 28.44456493,
    "b2iseac_rural_land_1km": 15.33794877,
}
"""Ldb, for horizontal polarisation, in the validation results of P.1812 (eeveetza/Py1812).

The `loss_db` of itu_profiles.json is their Lbulla, which is the knife edge alone.
"""
ITU_CLUTTER = {"b2iseac_rural_land_10km": 10.0, "b2iseac_rural_land_1km": 10.0}
"""The clutter (m) in most `heights` of a case. The bulge is worked out for bare ground."""


def itu_profiles(folder: Path) -> None:
    """Print the largest difference from the ITU's validation results."""
    errors = []
    for name, case in json.loads((folder / "itu_profiles.json").read_text("utf-8")).items():
        metres, heights = np.array(case["metres"]), np.array(case["heights"])
        antennas, radius = (case["antenna_a_m"], case["antenna_b_m"]), float(case["earth_radius_m"])
        edge = bullington_loss_db(metres, heights, antennas, case["mhz"], radius)
        bare, wavelength = heights - ITU_CLUTTER.get(name, 0.0), LIGHT_SPEED / case["mhz"]
        bulge = _bulge_db(metres, bare, len(metres), *antennas, wavelength, radius, False)
        errors += [abs(edge - case["loss_db"]), abs(edge + bulge - ITU_WITH_BULGE_DB[name])]
        print(f"{name}: the edge takes {edge:.2f} dB, and the bulge {bulge:.2f} dB")
    print(f"{len(errors) // 2} ITU profiles: within {max(errors):.1g} dB")


def cases(folder: Path) -> Iterator[tuple[dict[str, str], Array, Any]]:
    """Yield each row of grid.csv, its teams, and `place_relays` for them."""
    curve = read_curve(folder / "curve.csv")
    with (folder / "grid.csv").open(encoding="utf-8") as file:
        for case in csv.DictReader(file):
            teams = read_positions(folder / f"{case['case']}.csv")
            yield (
                case,
                teams.points,
                partial(
                    place_relays,
                    teams.points,
                    curve=curve,
                    altitude=ALTITUDE,
                    terrain=folder / "jacksboro.tif",
                    origin=teams.origin,
                    frequency_mhz=FREQUENCY_MHZ,
                ),
            )


def is_joined(ground: Ground, curve: Curve, teams: Array, relays: Array) -> bool:
    """Say whether relays at [east, north, up] join teams that stand on this ground."""
    points = np.vstack([ground.above(teams, ANTENNA_HEIGHT), relays])
    linked = curve.gain(RadioPaths(ground, FREQUENCY_MHZ).among(points)) > 0
    linked[: len(teams), : len(teams)] = False
    return part_count(linked) == 1


def against_the_grid(folder: Path) -> None:
    """Print the fewest relays and λ2 beside the grid's, and how flat placement fares."""
    curve, ratios = read_curve(folder / "curve.csv"), []
    for case, teams, place in cases(folder):
        found: list[RelayPlacement] = []
        seconds = []
        for uavs in (None, int(case["uavs"])):
            began = time.process_time()
            found.append(place(uavs))
            seconds.append(time.process_time() - began)
        fewest, best = found
        assert best.ground is not None and not fewest.left_out
        flat = place_relays(teams, int(case["uavs"]), curve, altitude=ALTITUDE).positions
        flat_joins = is_joined(best.ground, curve, teams, best.ground.above(flat, ALTITUDE))
        ratios.append(best.lambda2 / float(case["lambda2"]))
        print(
            f"{case['case']}: {len(fewest.positions)} relays against {case['fewest']} "
            f"({seconds[0]:.1f} s); with {case['uavs']}, λ2 {best.lambda2:.4f} against "
            f"{case['lambda2']} ({ratios[-1]:.3f}, {seconds[1]:.1f} s); "
            f"placed as on flat ground, {'joined' if flat_joins else 'not joined'}",
            flush=True,
        )
    print(f"λ2 over the grid's: mean {np.mean(ratios):.3f}, least {min(ratios):.3f}")


def at_scale(folder: Path, seed: int) -> None:
    """Time 20 teams over 50 km. The ground is Jacksboro's, mirrored and resampled to 30 m."""
    import rasterio
    from rasterio.transform import Affine
    from scipy.ndimage import zoom

    with rasterio.open(folder / "jacksboro.tif") as file:
        heights = zoom(file.read(1).astype(np.float32), (92.5 / 30, 74.5 / 30), order=3)
    heights = np.pad(heights, [(0, 2000 - side) for side in heights.shape], mode="symmetric")
    teams = np.random.default_rng(seed).uniform(-25_000, 25_000, (20, 2))
    with tempfile.TemporaryDirectory() as scratch:
        path, corner = Path(scratch, "large.tif"), Affine(30, 0, 470_000, 0, -30, 4_080_000)
        with rasterio.open(
            path, "w", "GTiff", 2000, 2000, 1, "EPSG:32616", corner, "float32"
        ) as file:
            file.write(heights, 1)
        began = time.process_time()
        found = place_relays(
            teams,
            curve=read_curve(folder / "curve.csv"),
            altitude=ALTITUDE,
            terrain=path,
            origin=(36.5954, -87.0),
            frequency_mhz=FREQUENCY_MHZ,
        )
    print(
        f"20 teams over 50 km, seed {seed}: {len(found.positions)} relays, {len(found.left_out)} "
        f"teams left out, λ2 {found.lambda2:.4f}, in {time.process_time() - began:.0f} s; the "
        f"process has taken {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10} MB at most",
        flush=True,
    )


def with_errors(folder: Path) -> None:
    """Print what share of placements with the fewest relays stay joined, for each margin.

    Each cell of the map is off by its own error, or each relay is off in a direction of its own.
    """
    curve = read_curve(folder / "curve.csv")
    for margin_db in MARGINS_DB:
        random, shares, relay_counts = np.random.default_rng(0), [], []
        for _, teams, place in cases(folder):
            found = place(None, margin_db=margin_db)
            ground, relays = found.ground, found.ground.above(found.positions, ALTITUDE)
            joined = np.zeros(2)
            for _ in range(TRIALS):
                errors = random.normal(0, MAP_ERROR, ground.cells.shape).astype(np.float32)
                true_ground = replace(ground, cells=ground.cells + errors)
                offsets = random.normal(size=relays.shape)
                offsets *= PLACE_ERROR / np.linalg.norm(offsets, axis=1, keepdims=True)
                joined += [
                    is_joined(true_ground, curve, teams, relays),
                    is_joined(ground, curve, teams, relays + offsets),
                ]
            shares.append(100 * joined / TRIALS)
            relay_counts.append(len(relays))
        mean, worst = np.mean(shares, axis=0), np.min(shares, axis=0)
        print(
            f"margin {margin_db:g} dB, relays {relay_counts}: on a wrong map {mean[0]:.1f} % "
            f"(worst case {worst[0]:.1f}), and off their places {mean[1]:.1f} % ({worst[1]:.1f})",
            flush=True,
        )


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--only", choices=("itu", "cases", "scale", "errors"))
    args = parser.parse_args()
    if args.only in (None, "itu"):
        itu_profiles(args.folder)
    if args.only in (None, "cases"):
        against_the_grid(args.folder)
    if args.only in (None, "errors"):
        with_errors(args.folder)
    for seed in range(3) if args.only in (None, "scale") else ():
        at_scale(args.folder, seed)


if __name__ == "__main__":
    main()
