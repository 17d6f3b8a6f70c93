"""`algconn relays`, and the files that it reads."""

import json
from pathlib import Path

import numpy as np
import pytest

from algconn_ros.cli import main
from algconn_ros.files.maps.positions import read_positions
from algconn_ros.files.maps.radio_curve import read_curve
from algconn_ros.files.scenario import load_scenario

TEAMS = "name,east,north\ncamp,0,0\n=ridge,80,0\n"
CURVE = "metres,gain\n0,1\n50,0\n"
STORED = Path(__file__).parents[1] / "data" / "formats" / "relays-v1.json"


@pytest.fixture
def relays(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*flags, teams=TEAMS, curve=CURVE):
        Path("teams.csv").write_text(teams, encoding="utf-8")
        Path("curve.csv").write_text(curve, encoding="utf-8")
        return main(["relays", "teams.csv", "--curve", "curve.csv", *flags]), *capsys.readouterr()

    return run


def test_the_table_the_files_and_the_stored_format(relays):
    status, out, _ = relays("--output", "out.json", "--plot", "out.png")
    assert status == 0
    assert "1 relay (the fewest found) for 2 teams: λ2 = 0.2" in out
    record, stored = json.loads(Path("out.json").read_text()), json.loads(STORED.read_text())
    assert stored.keys() <= record.keys()
    assert (record["format"], record["version"]) == (stored["format"], stored["version"])
    np.testing.assert_allclose(record["positions"], stored["positions"], atol=0.05)
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_degrees_in_give_degrees_out_also_across_the_date_line(relays):
    teams = "team;Lat;Lon\nwest;-17,0;179,9996\neast;-17,0;-179,9996\n"
    status, out, _ = relays("--uavs", "1", "--json", "--output", "out.csv", teams=teams)
    [[latitude, longitude]] = json.loads(out)["latitude_longitude"]
    assert (status, latitude, abs(longitude)) == (
        0,
        pytest.approx(-17),
        pytest.approx(180, abs=1e-5),
    )
    assert read_positions("out.csv").degrees.tolist() == [[latitude, longitude]]


def test_a_team_that_is_left_out_is_named(relays):
    status, out, err = relays("--uavs", "1", "--json", teams=TEAMS + "lake,225,0\n")
    assert (status, json.loads(out)["left_out"]) == (1, ["lake"])
    assert "cannot join lake; 2 more UAVs would join all" in err


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"teams": "a,0,0\nb,1,1\n"}, "expected the headings name, east and north"),
        ({"teams": TEAMS + "camp,5,5\n"}, "line 4: 'camp' is also on line 2"),
        ({"teams": TEAMS + "lake,5,\n"}, "line 4, column 3: the north is missing"),
        ({"teams": TEAMS + "lake,5,x\n"}, "'x' is not a number"),
        ({"teams": TEAMS + "lake,5,5,5\n"}, "4 cells under 3 headings"),
        ({"teams": "name,east (km),north (km)\na,0,0\nb,1,1\n"}, "not in metres"),
        ({"teams": "name,lat,lon\na,120,30\nb,120,31\n"}, "the latitude 120 is beyond"),
        ({"teams": "name,lat,lon\na,47,8\nb,-47,8\n"}, "a wrong sign"),
        ({"curve": "metres,gain\n0,-40\n50,-90\n"}, "negative"),
        ({"curve": "metres,loss\n0,40\n50,90\n"}, "expected the headings metres and gain"),
        ({"curve": "km,gain\n0,1\n5,0\n"}, "not in metres"),
    ],
)
def test_bad_files_are_refused_with_the_cause(relays, files, words):
    status, _, err = relays(**files)
    assert status == 2
    assert words in err


def test_a_curve_may_be_bare_unsorted_or_in_decibels_and_a_scenario_can_name_it(tmp_path):
    (tmp_path / "bare.txt").write_text("50 0.01\n0 1\n")
    (tmp_path / "test.csv").write_text("Range test\n\ndistance (m),RSSI (dBm)\n0,0\n50,-20\n")
    (tmp_path / "flight.yaml").write_text("uavs: 2\nradio: {curve: test.csv}\n")
    rows = ((0, 1), (50, 0.01))
    assert read_curve(tmp_path / "bare.txt").rows == rows
    assert load_scenario(tmp_path / "flight.yaml").radio.curve == rows
    gains = read_curve(tmp_path / "bare.txt").gain(np.array([25, 50, 50.1]))
    np.testing.assert_allclose(gains, [0.505, 0.01, 0])


def test_a_spreadsheets_row_of_totals_is_no_team(tmp_path):
    (tmp_path / "teams.csv").write_text(TEAMS + "Total,90,0\n")
    with pytest.warns(UserWarning, match="line 4: the row of totals"):
        assert len(read_positions(tmp_path / "teams.csv").names) == 2
