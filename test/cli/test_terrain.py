"""The commands that take --terrain."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from hills import ORIGIN, in_degrees, write_tiff

from algconn_ros.cli import main
from algconn_ros.files.scenario import load_scenario
from algconn_ros.geo.geodesy import to_east_north
from algconn_ros.geo.terrain_reader import read_ground

TERRAIN = ["--terrain", "ridge.tif", "--frequency", "915"]
RELAYS = ["relays", "teams.csv", "--curve", "radio.csv", "--altitude", "40"]
WEST, EAST = "47.5,8.49", "47.502,8.512"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_tiff(tmp_path / "ridge.tif", *in_degrees(cells=120))
    Path("teams.csv").write_text(f"name,latitude,longitude\nwest,{WEST}\neast,{EAST}\n")
    Path("radio.csv").write_text("metres,gain\n0,1\n2000,0.5\n3500,0\n")


def record(capsys, *words):
    assert main([*words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_relays_stand_over_the_ridge_and_outside_a_zone(capsys):
    found = record(capsys, *RELAYS, *TERRAIN, "--plot", "relays.png")
    assert (found["uavs"], found["elevations"][0]) == (1, pytest.approx(580, abs=12))
    assert "sea level" in found["datum"] and Path("relays.png").stat().st_size > 50_000
    Path("zone.csv").write_text("lat,lon\n47.497,8.49\n47.497,8.51\n47.504,8.51\n47.504,8.49\n")
    aside = record(capsys, *RELAYS, *TERRAIN, "--keep-out", "zone.csv")
    assert not 47.497 <= aside["latitude_longitude"][0][0] <= 47.504


def test_a_margin_that_cannot_be_kept_is_said(capsys):
    assert main([*RELAYS, *TERRAIN, "--uavs", "1", "--margin", "20"]) == 0
    printed = capsys.readouterr()
    assert "cannot keep the margin of 20 dB" in printed.err and "dB in hand" in printed.out


def test_fixed_sites_lose_the_link_across_the_ridge(capsys):
    sites = ["analyze", "teams.csv", "--curve", "radio.csv"]
    flat = record(capsys, *sites)["lambda2"]
    masts = record(capsys, *sites, *TERRAIN, "--antenna-height", "170")["lambda2"]
    assert masts == pytest.approx(flat, rel=1e-3)
    Path("teams.csv").write_text(Path("teams.csv").read_text() + "summit,47.501,8.5\n")
    solved = record(capsys, "solve", *sites[1:], *TERRAIN, "--antenna-height", "30", "--links", "3")
    assert len(solved["links"]) == 2


def test_a_profile_says_where_it_is_blocked_and_what_clears_it(capsys):
    found = record(capsys, "profile", WEST, EAST, *TERRAIN, "--plot", "path.svg")
    assert found["worst"]["latitude_longitude"][1] == pytest.approx(8.5, abs=3e-4)
    assert found["loss_db"] > 40 and "Fresnel zone" in Path("path.svg").read_text()
    height = str(found["heights_for_fresnel"][1] + 0.1)
    assert main(["profile", WEST, EAST, *TERRAIN, "--height-b", height]) == 0
    assert "clear; the terrain takes 0.0 dB" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["profile", "-33.9,18.4", "-33.8,18.4", *TERRAIN], "A at -33.90000, 18.40000 is outside"),
        (["profile", WEST, WEST, *TERRAIN], "apart"),
        (["profile", WEST, "hill", *TERRAIN], "B: "),
        ([*RELAYS, *TERRAIN[:2]], "frequency"),
        (["solve", "shipped:air_routes", *TERRAIN], "--terrain needs --curve"),
    ],
)
def test_bad_input_is_named(capsys, words, cause):
    assert main(words) == 2
    assert cause in capsys.readouterr().err


def test_no_relay_is_put_under_water(capsys):
    def strait(east, north):
        return np.maximum(np.abs(east - 75) / 8 - 100, -60)

    write_tiff("ridge.tif", *in_degrees(strait, cells=120))
    assert main([*RELAYS, *TERRAIN]) == 2
    assert "20 m below sea level, over ground that may be the sea floor" in capsys.readouterr().err
    assert record(capsys, *RELAYS, *TERRAIN, "--sea-level", "0")["elevations"] == [40]
    assert record(capsys, *RELAYS, *TERRAIN, "--sea-level", "-500")["elevations"] == [-20]


@pytest.mark.parametrize(("flags", "ceiling"), [([], 120), (["--ceiling", "50"], 50)])
def test_a_plan_stays_between_its_altitude_and_the_ceiling(capsys, flags, ceiling):
    def gorges(east, north):
        return 900 - 300 * np.exp(-(((abs(east) - 450) / 120) ** 2))

    write_tiff("ridge.tif", *in_degrees(gorges, cells=120))
    assert main([*RELAYS, *TERRAIN, "--output", "a.plan", *flags]) == 0
    mission = json.loads(Path("a-relay1.plan").read_text())["mission"]
    steps = np.array([item["params"][4:] for item in mission["items"]])
    way = np.column_stack([to_east_north(steps[:, :2], ORIGIN), steps[:, 2]])
    flown = np.linspace(way[:-1], way[1:], 200).reshape(-1, 3)
    ground = read_ground("ridge.tif", ORIGIN, {"middle": [0, 0]}, 1000)
    heights = flown[:, 2] + mission["plannedHomePosition"][2] - ground.height(flown)
    assert 39.8 < heights.min() < heights.max() < ceiling + 0.2
    stated = re.search(r"greatest height is (\d+) m above the ground", capsys.readouterr().err)
    assert int(stated[1]) == pytest.approx(heights.max(), abs=0.7)


def test_a_ceiling_that_cannot_be_kept_is_said(capsys):
    assert main([*RELAYS, *TERRAIN, "--output", "a.plan", "--ceiling", "40"]) == 1
    assert "a-relay1.plan breaks the ceiling of 40 m" in capsys.readouterr().err
    assert main([*RELAYS, *TERRAIN, "--ceiling", "39"]) == 2


def test_the_test_against_the_maps_error_is_shown(capsys):
    assert main([*RELAYS, *TERRAIN, "--map-error", "20", "--output", "a.json"]) == 0
    found = json.loads(Path("a.json").read_text())
    assert found["raised_margin_db"] < 0 < found["margin_db"]
    assert (
        "50 m higher, as the map's error allows (--map-error), they lack" in capsys.readouterr().out
    )


def test_each_site_has_its_own_antenna_height(capsys):
    Path("masts.csv").write_text(f"name,lat,lon,mast height (ft)\nw,{WEST},1500\ne,{EAST},\n")
    [link] = record(capsys, "solve", "masts.csv", "--curve", "radio.csv", *TERRAIN)["network"]
    metres = np.hypot(record(capsys, "profile", WEST, EAST, *TERRAIN)["metres"], 455.2)
    assert link["gain"] == pytest.approx(1 - metres / 4000, abs=1e-3)
    assert record(capsys, "relays", "masts.csv", *RELAYS[2:], *TERRAIN, "--direct")["uavs"] == 0
    Path("s.yaml").write_text("uavs: 2\nclusters: masts.csv\n")
    heights = [team.antenna_height for team in load_scenario("s.yaml").clusters]
    assert heights == pytest.approx([457.2, 2])


def test_terrain_uses_the_fitted_exponent(capsys):
    rows = "".join(f"{10**k},{-30 * k + miss}\n" for k in range(1, 6) for miss in (-1, 1))
    Path("log.csv").write_text(f"distance,rssi\n{rows}")
    path = record(capsys, "profile", WEST, EAST, *TERRAIN)
    level_db = -30 * np.log10(path["metres"]) - path["loss_db"]
    [link] = record(capsys, "solve", "teams.csv", "--curve", "log.csv", *TERRAIN)["network"]
    direct = ["--curve", "log.csv", "--altitude", "40", "--direct", "--uavs", "0"]
    [(_, _, gain)] = record(capsys, "relays", "teams.csv", *direct, *TERRAIN)["links"]
    assert 10 * np.log10([link["gain"], gain]) == pytest.approx([level_db] * 2, abs=0.01)
    Path("s.yaml").write_text(
        "uavs: 2\nclusters: teams.csv\nterrain: {file: ridge.tif}\n"
        "radio: {frequency_mhz: 915, curve: log.csv}\n"
    )
    with pytest.warns(UserWarning, match="fitted"):
        assert load_scenario("s.yaml").radio.path_loss_exponent == pytest.approx(3)
