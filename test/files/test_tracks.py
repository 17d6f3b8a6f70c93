"""Teams that follow GPX, KML and GeoJSON lines."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from algconn_ros.errors import InputError
from algconn_ros.files.scenario import _from_values, load_scenario, scenario_text
from algconn_ros.geo.geodesy import to_latitude_longitude
from algconn_ros.scenario.model import Scenario
from algconn_ros.sim.teams import Walkers

DATA = Path(__file__).parents[1] / "data" / "tracks"
ORIGIN = (46.5, 8.0)
START = datetime(2025, 6, 1, 23, 59, tzinfo=UTC)
# East for 100 s, a rest of 200 s, and north for 50 s.
METRES, SECONDS = [[10, 0], [110, 0], [110, 0], [110, 100]], [0, 100, 300, 350]
DEGREES = to_latitude_longitude(METRES, ORIGIN).tolist()
LON_LAT = [[lon, lat] for lat, lon in DEGREES]


def iso(seconds):
    return (START + timedelta(seconds=seconds)).isoformat().replace("+00:00", "Z")


TIMES = list(map(iso, SECONDS))


def trk(times=TIMES, degrees=DEGREES, name="a"):
    points = [
        f'<trkpt lat="{lat}" lon="{lon}">{f"<time>{time}</time>" if time else ""}</trkpt>'
        for (lat, lon), time in zip(degrees, times, strict=True)
    ]
    segments = "".join(points[:2]) + "</trkseg><trkseg>" + "".join(points[2:])
    return f"<trk><name>{name}</name><trkseg>{segments}</trkseg></trk>"


def gpx(*parts):
    return f'<gpx xmlns="http://www.topografix.com/GPX/1/1">{"".join(parts)}</gpx>'


def kml(geometry):
    space = 'xmlns:gx="http://www.google.com/kml/ext/2.2"'
    return f"<kml {space}><Placemark><name>a</name>{geometry}</Placemark></kml>"


def gx_track(times, places):
    whens = "".join(f"<when>{time}</when>" for time in times)
    coords = "".join(f"<gx:coord>{' '.join(map(str, at))}</gx:coord>" for at in places)
    return f"<gx:Track>{whens}{coords}</gx:Track>"


def feature(coordinates, kind="LineString", **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return json.dumps({"type": "Feature", "properties": properties, "geometry": geometry})


@pytest.fixture
def load(tmp_path):
    def load(text, key="track", team=(), origin="46.5, 8.0", **walk):
        (tmp_path / "line").write_text(text, "utf-8")
        walker = {"name": "a", "pose_topic": "a/odom", "walk": {key: tmp_path / "line", **walk}}
        return _from_values({"uavs": 1, "origin": origin, "clusters": [walker | dict(team)]})

    return load


def places(scenario, times):
    walkers = Walkers(scenario)
    return np.array([walkers.advance(time) or walkers.positions[0].copy() for time in times])


TIMED = {
    "gpx": gpx(trk()),
    "gpx in two zones": gpx(trk([*TIMES[:3], "2025-06-02T02:04:50.000+02:00"])),
    "gx:Track": kml(gx_track(TIMES, LON_LAT)),
    "gx:MultiTrack with a lost fix": kml(
        f"<gx:MultiTrack>{gx_track([*TIMES[:2], iso(150)], [*LON_LAT[:2], []])}"
        f"{gx_track(TIMES[2:], LON_LAT[2:])}</gx:MultiTrack>"
    ),
    "coordTimes": feature(LON_LAT, coordTimes=TIMES),
    "seconds": feature(LON_LAT, times=SECONDS),
    "parts": feature(
        [LON_LAT[:2], LON_LAT[2:]],
        "MultiLineString",
        coordinateProperties={"times": [TIMES[:2], TIMES[2:]]},
    ),
    "milliseconds": feature(
        [[*at, 0, 1.7e12 + 1000 * time] for at, time in zip(LON_LAT, SECONDS, strict=True)]
    ),
}
DRAWN = " ".join(f"{lon},{lat}" for lon, lat in LON_LAT)
UNTIMED = {
    "gpx": gpx(trk([None] * 4)),
    "route": gpx(trk([None] * 4).replace("trkpt", "rtept").replace("trk>", "rte>")),
    "kml": kml(f"<LineString><coordinates>{DRAWN}</coordinates></LineString>"),
    "bare": json.dumps({"type": "LineString", "coordinates": LON_LAT}),
    "zeros for times": feature([[*at, 0, 0] for at in LON_LAT]),
}


@pytest.mark.parametrize("form", TIMED)
def test_a_team_is_where_its_track_says_at_each_time(load, form):
    found = places(load(TIMED[form], speed=9), [0, 50, 200, 325, 999])
    assert np.allclose(found, [[10, 0], [60, 0], [110, 0], [110, 50], [110, 100]], atol=1e-3)


@pytest.mark.parametrize("form", UNTIMED)
def test_without_times_it_walks_at_its_speed(load, form):
    found = places(load(UNTIMED[form], speed=2), [0, 25, 75, 999])
    assert np.allclose(found, [[10, 0], [60, 0], [110, 50], [110, 100]], atol=1e-3)


def test_a_position_is_the_start_unless_the_track_has_times(load):
    team = {"position": [-90, 0]}
    assert np.allclose(places(load(UNTIMED["gpx"], team=team), [50]), [[-40, 0]], atol=1e-3)
    with pytest.warns(UserWarning, match="100 m from its position"):
        assert load(TIMED["gpx"], team=team).clusters[0].position == pytest.approx(
            (10, 0), abs=1e-3
        )


def test_a_timed_track_that_repeats_walks_back_to_its_start(load):
    back = 100 * 2**0.5
    found = places(load(TIMED["gpx"], repeat=True), [350 + back / 2, 350 + back + 50])
    assert np.allclose(found, [[60, 50], [60, 0]], atol=1e-3)


def test_a_line_is_chosen_by_its_name_or_its_number(load):
    text = gpx(trk(), trk(degrees=DEGREES[::-1], name="Süd &amp; Ost"), trk(name=""))
    for name, start in (("Süd & Ost", (110, 100)), ("(3)", (10, 0))):
        assert load(text, track_name=name).clusters[0].position == pytest.approx(start, abs=1e-3)
    for keys in ({}, {"track_name": "b"}, {"key": "waypoints"}):
        with pytest.raises(InputError, match=r"from 'a', 'Süd & Ost', '\(3\)'"):
            load(text, **keys)


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (gpx(trk([TIMES[k] for k in (0, 2, 1, 3)])), {}, "point 3: the time goes backwards"),
        (gpx(trk([*TIMES[:3], None])), {}, "point 4: it has no time"),
        (gpx(trk([*TIMES[:3], "1/6/25"])), {}, "'1/6/25' is no time"),
        (gpx(trk([*TIMES[:3], TIMES[3][:-1]])), {}, "without a time zone"),
        (gpx(trk(TIMES[:1] * 4)), {}, "200 m in 0 s"),
        (gpx(trk(degrees=[*DEGREES[:3], [0, 0]])), {}, "point 4 .*fix"),
        (kml(gx_track(TIMES[:3], LON_LAT)), {}, "4 points, but 3 times"),
        (kml(gx_track(TIMES[:1], [[8]])), {}, "point 1: '' is not a number"),
        (feature(DEGREES), {}, "swapped"),
        (feature(LON_LAT[0], "Point"), {}, "without a line"),
        ("east,north\n1,2\n", {}, "a table without a line"),
        (gpx(trk()), {"origin": None}, "give 'origin'"),
        (gpx(trk()), {"waypoints": [[1, 2]]}, "leave those out"),
        (gpx(trk()), {"key": "track_name"}, "give walk.track too"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_what_is_ambiguous_or_broken_is_refused(load, text, keys, cause):
    with pytest.raises(InputError, match=rf"clusters\[0\]\.walk\.track.*{cause}"):
        load(text, **keys)


def test_waypoints_follow_a_line_and_not_the_markers_beside_it(load):
    plain = load_scenario(DATA / "walk.yaml").clusters[0].walk
    assert len(plain.waypoints) == 4
    assert plain.waypoints[-1] == pytest.approx((307, 556), abs=0.5)
    with pytest.warns(UserWarning, match="2 points left out"):
        assert load_scenario(DATA / "walk_and_marks.yaml").clusters[0].walk == plain
    with pytest.warns(UserWarning, match="times count only"):
        assert load(TIMED["gpx"], key="waypoints").clusters[0].walk.times == ()


def test_a_long_recording_keeps_its_pauses_and_travels_without_its_file(load, tmp_path):
    seconds = np.arange(20_000.0)
    along = np.cumsum(seconds % 1000 < 700)  # it rests for 300 s in every 1,000
    metres = np.column_stack([along / 4, 200 * np.sin(along / 300)])
    metres += np.random.default_rng(0).normal(0, 0.3, metres.shape)
    lon_lat = to_latitude_longitude(metres, ORIGIN)[:, ::-1].tolist()
    scenario = load(feature(lon_lat, times=seconds.tolist()))
    assert np.abs(places(scenario, seconds[::37]) - metres[::37]).max() < 2
    (tmp_path / "line").write_text(text := scenario_text(scenario), "utf-8")
    assert load_scenario(tmp_path / "line") == Scenario.model_validate_json(text) == scenario


@pytest.mark.parametrize(
    ("times", "cause"), [([1], "one time for each"), ([5, 4], "backwards"), ([0, 4], "at time 0")]
)
def test_typed_times_must_fit_their_waypoints(times, cause):
    walk = {"waypoints": [[1, 0], [2, 0]], "times": times}
    team = {"name": "a", "position": [0, 0], "pose_topic": "a", "walk": walk}
    with pytest.raises(InputError, match=cause):
        _from_values({"uavs": 1, "clusters": [team]})


def test_a_team_that_is_sent_leaves_its_walk_for_good():
    walks = [
        None,
        {"speed": 2},
        {"speed": 3, "waypoints": [[50, 0]], "times": [99], "repeat": True},
    ]
    teams = [
        {"name": f"t{row}", "position": [0, 0], "pose_topic": f"t{row}", "walk": walk}
        for row, walk in enumerate(walks)
    ]
    walkers = Walkers(_from_values({"uavs": 1, "clusters": teams}))
    walkers.advance(10)
    goals = walkers.positions + np.array([0, 60])
    for row, goal in enumerate(goals):
        walkers.send(row, goal)
    walkers.advance(20)
    assert np.allclose(walkers.velocities, [[0, 1], [0, 2], [0, 3]])
    walkers.advance(500)
    assert np.array_equal(walkers.positions, goals)
