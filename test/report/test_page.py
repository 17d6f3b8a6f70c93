"""The flight report, in a real browser."""

import base64
import csv
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from browser import chromium

from algconn_ros.files.bag._details import Call, Details, Doing
from algconn_ros.files.bag.model import Flight, Frame, LoggedEvent, LoggedPlan
from algconn_ros.report._flight_account import account_of
from algconn_ros.report.page import render
from algconn_ros.report.page_data import BUCKETS, page_data
from algconn_ros.report.summary import headlines
from algconn_ros.report.swept import swept
from algconn_ros.scenario.changes import validate

HOSTILE = [
    "</script><script>window.hacked = 1</script>",
    '"><img src=x onerror="window.hacked = 1">',
    "{{ 7 * 7 }} ${window.hacked = 1} <!-- & 東京",
]


def circling(uavs=4, seconds=20.0, frames=100, failures=1, clusters=("camp",)):
    """A ring of UAVs that circles, and loses its first link at even intervals."""
    scenario = validate(
        {
            "name": clusters[0],
            "uavs": uavs,
            "clusters": [
                {"name": name, "position": [30, 9 * k]} for k, name in enumerate(clusters)
            ],
        }
    )
    names = scenario.names
    ring = tuple((names[k], names[(k + 1) % uavs], 1.0 + k) for k in range(uavs))
    cuts = [seconds * (k + 1) / (failures + 1) for k in range(failures)]
    times = np.linspace(0, seconds, round(10 * seconds) + 1)

    def frame(time):
        z = (30 + np.arange(uavs) % 7 * 8) * np.exp(1j * (time / 9 + 6.28 * np.arange(uavs) / uavs))
        positions = np.column_stack([z.real, z.imag, np.full(uavs, 25.0)])
        return Frame(time, positions, ring[:1] * (time >= cuts[0]), clusters[: int(time < cuts[0])])

    def plan(k, time):
        links = ring[1:] if k else ring
        return LoggedPlan(time, k + 1, links, 2.0, 2.0, "optimal", clusters[-1], 900.0, 0.004)

    return Flight(
        scenario=scenario,
        complete=True,
        health={
            "time": times,
            "lambda2": np.where(times < cuts[0], 3.0, 2.0),
            "consensus_error": 5 * np.exp(-times),
            "connected": np.ones_like(times),
            "power": 800 + 50 * np.sin(times),
            "closest_pair": np.full_like(times, 7.0),
        },
        frames=tuple(map(frame, np.linspace(0, seconds, frames).tolist())),
        plans=tuple(plan(k, time) for k, time in enumerate([0.0, *cuts])),
        events=tuple(LoggedEvent(time, "failure", f"lost {clusters[-1]}") for time in cuts),
    )


@pytest.fixture(scope="module")
def session():
    with chromium() as session:
        yield session


@pytest.fixture
def show(session, tmp_path):
    def show(flight):
        (tmp_path / "report.html").write_text(render(flight), encoding="utf-8")
        session.get((tmp_path / "report.html").as_uri())
        return session

    yield show
    assert [line for line in session.get_log("browser") if line["level"] == "SEVERE"] == []
    assert session.execute_script("return performance.getEntriesByType('resource')") == []


def text(page, selector):
    return page.find_element("css selector", selector).get_attribute("textContent")


def cells(page, table):
    return page.execute_script(
        """return [...document.querySelectorAll(arguments[0] + " tbody tr")]
        .map((row) => [...row.cells].map((cell) => cell.textContent))""",
        table,
    )


def words_in(svg):
    return [node.text for node in ElementTree.fromstring(svg).findall(".//{*}text")]


def pixels(page, selector):
    return page.execute_script("return document.querySelector(arguments[0]).toDataURL()", selector)


def red_pixels(page, selector):
    return page.execute_script(
        """const canvas = document.querySelector(arguments[0]);
        const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return data.filter((r, k) => k % 4 == 0 && r > 190 && data[k + 1] < 80).length""",
        selector,
    )


def test_the_slider_moves_the_map_and_the_readings(show):
    page = show(circling())
    assert text(page, "#state") == "plan 2 · 3 links · 1 failed"
    assert text(page, "#lambda2 output") == "2"
    assert red_pixels(page, "#map") > 50 and red_pixels(page, "#lambda2 canvas") > 50
    end = pixels(page, "#map")
    page.find_element("id", "slider").send_keys("\ue011")  # Home
    assert (text(page, "#clock"), text(page, "#state")) == ("0.0 s", "plan 1 · 4 links")
    assert text(page, "#lambda2 output") == "3"
    assert text(page, "#consensus_error output") == "5 m"
    assert pixels(page, "#map") != end and red_pixels(page, "#map") == 0
    assert cells(page, "#teams") == [["camp", "10.2 s", "51.0 %"]]


def test_events_and_charts_seek_and_the_flight_plays(show):
    from selenium.webdriver.support.wait import WebDriverWait

    page = show(circling())
    page.find_element("css selector", "#events .moment").click()
    assert text(page, "#clock") == "10.0 s"
    page.find_element("css selector", "#power canvas").click()
    assert 8 < float(text(page, "#clock")[:-2]) < 10
    page.find_element("css selector", "#speed [value='100']").click()
    page.find_element("id", "play").click()
    WebDriverWait(page, 30, 0.05).until(lambda page: text(page, "#clock") == "20.0 s")
    assert text(page, "#play") == "Play"


def test_a_click_on_a_failure_shows_it_however_few_the_frames(show):
    flight = circling()
    details = Details(account=account_of(flight))
    page = show(replace(flight, frames=flight.frames[::33], _details=details))  # as in a long log
    page.find_element("id", "slider").send_keys("\ue011")  # Home
    page.find_element("css selector", "#events .moment").click()
    assert "1 failed" in text(page, "#state") and red_pixels(page, "#map") > 50


def test_a_silent_uav_stays_on_the_map_and_spoils_the_outcome(show):
    flight = circling()
    assert show(flight).find_element("id", "outcome").get_attribute("data-good") == "true"
    place = flight.frames[19].positions[2, :2].copy()
    for frame in flight.frames[20:]:
        frame.positions[2] = np.nan
    page = show(flight)
    assert page.find_element("id", "outcome").get_attribute("data-good") == "false"
    assert "uav3 was silent for 15.9 of 20.0 s, up to the end" in text(page, "#outcome")
    assert page.execute_script("return silentAt(9)") == [[2, pytest.approx(place, abs=0.01)]]
    page.execute_script("seek(9)")  # before the link fails, so only the UAV is red
    assert red_pixels(page, "#map") > 50


def test_figures_and_tables_are_saved_as_files(show, tmp_path):
    from selenium.webdriver.support.wait import WebDriverWait

    page = show(circling(clusters=("=1+1",)))
    page.execute_cdp_cmd(
        "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)}
    )

    def saved(selector, name):
        page.find_element("css selector", selector).click()
        WebDriverWait(page, 30, 0.05).until(lambda _: (tmp_path / name).exists())
        return (tmp_path / name).read_text("utf-8-sig")

    chart = words_in(saved("#closest_pair .save", "closest_pair.svg"))
    assert {"Closest pair (m)", "Scenario time (s)", "10 s", "limit", "failure"} <= set(chart)
    above = words_in(saved("#map-svg", "map.svg"))
    assert {"From above, at 20.0 s", "East (m)", "North (m)", "uav4", "failed link"} <= set(above)
    assert list(csv.reader(saved("#teams-csv", "teams.csv").splitlines())) == [
        ["Team", "Served (s)", "Share served (%)"],
        ["'=1+1", "10.2", "51"],
    ]


def test_it_prints_whole(show):
    page = show(circling(failures=60))
    hidden = """return [...document.querySelectorAll(".scrolls")]
        .filter((box) => box.scrollHeight > box.clientHeight + 1).length"""
    assert page.execute_script(hidden) > 0
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        assert page.execute_script(hidden) == 0
        assert page.find_element("id", "clock").is_displayed()
        ramp = page.find_element("css selector", ".ramp.gain")
        assert ramp.value_of_css_property("print-color-adjust") == "exact"
    finally:
        page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert base64.b64decode(page.print_page()).count(b"/Type /Page\n") > 5


def test_batteries_reliefs_and_behaviours_are_shown(show):
    flight = circling(uavs=2, clusters=("camp", "far"))
    values = flight.scenario.model_dump() | {"formation": {"mode": "relay"}}
    values |= {"vehicles": {"endurance": 600}, "base": {"position": [0, 0]}}
    parked, serves = ("parked", "it has landed"), ("serving", "nothing speaks against it")
    course = [(1, *serves), (12, "returning", "its battery is low"), (18, *parked)]
    details = Details(
        behaviours={
            "uav1": [Doing(*each) for each in course],
            "uav2": [Doing(0, *parked), Doing(8, *serves)],
        },
        charges={"uav1": [(0, 1.0), (17, 0.25), (19, 1.0)], "uav2": [(0, 0.9)]},
        calls=[Call(1, "uav1", True), Call(8, "uav2", False)],
    )
    page = show(replace(flight, scenario=validate(values), _details=details))
    assert cells(page, "#sorties") == [
        ["1.0 s", "uav1", "one of the first", "12.0 s", "its battery is low", "18.0 s", "25 %"],
        ["8.0 s", "uav2", "a relief, or one more relay", "", "", "", ""],
    ]
    assert cells(page, "#uavs")[0] == ["uav1", "11.0 s", "0.0 s", "parked: it has landed", "25 %"]
    assert text(page, "#behaviours .legend") == "servingreturningparked"
    page.find_elements("css selector", "#sorties .moment")[2].click()
    assert text(page, "#batteries output") == "lowest: uav1, 25 %"


def test_hostile_names_stay_text(show):
    page = show(circling(clusters=tuple(HOSTILE)))
    assert text(page, "h1") == HOSTILE[0]
    assert page.title.startswith(HOSTILE[0])
    assert text(page, "#events .words") == f"lost {HOSTILE[-1]}"
    assert [row[0] for row in cells(page, "#teams")] == HOSTILE
    assert set(HOSTILE) <= set(words_in(page.execute_script("return mapFigure(5)")))
    assert page.execute_script(
        "return [window.hacked, document.images.length, document.scripts.length]"
    ) == [None, 0, 2]


def test_a_log_cut_before_the_first_plan(show):
    flight = circling()
    nothing = {key: values[:0] for key, values in flight.health.items()}
    page = show(replace(flight, complete=False, health=nothing, frames=(), plans=(), events=()))
    assert "cut short" in text(page, "#cut-short")
    assert text(page, "#state") == "no plan yet · 4 not heard"
    assert "no plan was made" in text(page, "#outcome")


def test_silent_uavs_and_missing_readings(show):
    flight = circling()
    flight.frames[-1].positions[2] = np.nan
    flight.frames[3].positions[1] = np.inf
    flight.health["closest_pair"][-50:] = np.inf
    page = show(flight)
    assert text(page, "#state") == "plan 2 · 1 link · 1 failed · 1 not heard"
    assert text(page, "#closest_pair output") == "–"


def test_an_hour_of_a_hundred_uavs(show, tmp_path):
    page = show(circling(uavs=100, seconds=3600, frames=4000, failures=300))
    assert text(page, "#state") == "plan 301 · 99 links · 1 failed"
    assert len(page.find_elements("css selector", "#events .moment")) == 300
    assert (tmp_path / "report.html").stat().st_size < 4e6


def test_thinning_keeps_the_briefest_peak():
    flight = circling(seconds=3600)
    flight.health["closest_pair"][12_345] = 0.5
    series = page_data(flight)["series"]["closest_pair"]
    assert len(series["values"]) <= 2 * BUCKETS + 2
    assert series["times"][series["values"].index(0.5)] == 1234.5


def test_headlines_raise_the_alarm():
    flight = circling()
    assert not any(figure.alarming for figure in headlines(flight))
    flight.health["closest_pair"][5] = 2.0
    flight.health["connected"][10:30] = 0
    figures = {figure.title: figure for figure in headlines(flight)}
    assert (figures["Closest pair"].value, figures["Closest pair"].alarming) == ("2.0 m", True)
    assert figures["Backbone λ2"].note == "at the end; split for 2.0 s in all"


def test_a_straight_flight_sweeps_a_strip():
    times = np.linspace(0, 60, 601)
    positions = np.column_stack([times + 20, np.full_like(times, 30)])[:, None]
    ground = swept(times, positions, 10.0, (0.0, 0.0), 100.0)
    assert ground.area == pytest.approx(60 * 20 + np.pi * 100, rel=0.03)
    assert ground.seconds[96, 160] == pytest.approx(20, rel=0.03)  # 30 m north, 50 m east


def test_walking_teams_and_raw_reports_are_shown(show):
    flight = circling(clusters=tuple(HOSTILE))
    starts = np.array([cluster.position for cluster in flight.scenario.clusters])
    velocities = np.array([[0, 0], [0, 0], [10, 0]])
    clusters = [
        each.model_dump() | {"pose_topic": f"t{k}"}
        for k, each in enumerate(flight.scenario.clusters)
    ]
    frames = tuple(
        replace(
            frame,
            team_positions=tuple(map(tuple, starts + frame.time * velocities)),
            serving=("uav1", "uav2", "uav3" * (frame.time < 5)),
            team_groups=(0, 0, 0 if frame.time < 5 else -1),
        )
        for frame in flight.frames
    )
    extra = {
        "reported_lambda2": flight.health["lambda2"] + 1,
        "teams_lambda2": flight.health["lambda2"] / 4,
    }
    page = show(
        replace(
            flight,
            scenario=validate(flight.scenario.model_dump() | {"clusters": clusters}),
            frames=frames,
            health=flight.health | extra,
        )
    )
    assert page.execute_script("return teamsAt(20)[2][0]") == pytest.approx(230, abs=0.1)
    assert text(page, "#teams_lambda2 output") == "0.5"
    assert "by the raw reports" in text(page, "#over-time .legend")
    assert text(page, "#pairs tbody tr") == f"{HOSTILE[0]}100 %25.5 %"
    assert page.execute_script("return window.hacked") is None


def relaying(**radio):
    """The base hears the first of two relays, whose link is cut halfway through."""
    flight = circling(uavs=2, clusters=(HOSTILE[0], "far"))
    values = flight.scenario.model_dump() | {"formation": {"mode": "relay"}, "radio": radio}
    values["clusters"][1]["position"] = (1000, 0)
    positions, link = np.array([[130.0, 0, 25], [400, 0, 25]]), (("uav1", "uav2", 1.0),)
    frames = [
        Frame(each.time, positions, link * (each.time > 10), (), serving=("uav1", ""))
        for each in flight.frames
    ]
    plans = (replace(flight.plans[0], links=link),)
    return replace(flight, scenario=validate(values), frames=tuple(frames), plans=plans)


def test_a_relay_flight_maps_where_a_team_reaches_the_base(show):
    page = show(relaying(range=300))
    assert "Swept" not in text(page, "main")
    assert f"Where a team reaches {HOSTILE[0]}" in text(page, "main")
    cut, alone = pixels(page, "#coverage"), float(text(page, "#area").split()[0])
    page.find_element("id", "slider").send_keys("\ue011")  # Home
    assert pixels(page, "#coverage") != cut
    # One disc of 300 m, and then two whose middles are 270 m apart.
    assert (alone, float(text(page, "#area").split()[0])) == pytest.approx((0.281, 0.437), rel=0.02)
    assert "how far the radio reaches" in text(show(relaying()), "#no-coverage")
