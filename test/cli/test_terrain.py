"""The commands that take --terrain."""

import json
from pathlib import Path

import pytest
from hills import in_degrees, write_tiff

from algconn_ros.cli import main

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
