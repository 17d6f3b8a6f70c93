"""The live page in a real browser, fed by rehearsals. nodes/test_operator.py flies with ROS."""

import http.client
import json
import logging
import socket
import threading
from concurrent.futures import Future
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest
from browser import chromium
from scenarios import relief_scenario, scenario

from algconn_ros.backbone.commanding.logic import MissionLogic
from algconn_ros.backbone.commanding.mission import Mission
from algconn_ros.backbone.monitoring.logic import MonitorLogic
from algconn_ros.errors import InputError
from algconn_ros.rehearsal._bus import Bus, ModelPort
from algconn_ros.rehearsal._dds import DdsFlight
from algconn_ros.report.live import _connections
from algconn_ros.report.live.feed import LiveFeed
from algconn_ros.report.live.server import LiveServer
from algconn_ros.run.live_page import address, listen
from benchmarks.flight.waiting import wait_for

pytestmark = pytest.mark.usefixtures("counted")


class SteppedFeed(LiveFeed):
    """The flight stands still while a test reads the page, so the test says how old it is."""

    age = 0.0

    def since(self, number):
        return super().since(number) | {"age": self.age}


class Desk:
    """A rehearsal with its live page. Without a `page`, only the server runs."""

    def __init__(self, page, flown, **options):
        self.page, self.flight, self._turn = page, DdsFlight(flown, **options), threading.Lock()
        self.feed, self.requests = SteppedFeed(ModelPort(self.flight.bus, "live")), []
        listener = listen(0)
        self.port = listener.getsockname()[1]
        LiveServer(listener, "t", self.feed, self._call, simulated=True)
        if page:
            page.get(address(self.port, "t"))

    def _call(self, service, fields):
        answer = Future()
        with self._turn:
            try:
                answer.set_result((True, self.flight.bus.call(service, **fields)))
            except InputError as error:
                answer.set_result((False, str(error)))
            self.requests.append(dict(fields))
        return answer

    def fly(self, seconds):
        with self._turn:
            self.flight.fly(seconds)

    def fly_until(self, condition, seconds=60):
        for _ in range(4 * seconds):
            self.fly(0.25)
            if (status := self.feed.since(0)["status"]) and condition(status):
                return status
        raise AssertionError(f"that never came: {status}")

    def settle(self):
        """Wait until the map has glided to the latest status. The page may have asked earlier."""
        script = f"return shownTime > {self.feed.since(0)['time'] - 0.01}"
        wait_for(lambda: self.page.execute_script(script), "the map")

    def find(self, selector):
        return self.page.find_element("css selector", selector)

    def text(self, selector):
        script = "return document.querySelector(arguments[0])?.innerText ?? ''"
        return " ".join(self.page.execute_script(script, selector).split())

    def shows(self, selector, *words):
        try:
            wait_for(lambda: all(each in self.text(selector) for each in words), "the words", 20)
        except Exception:
            raise AssertionError(f"{selector} lacks {words}: {self.text(selector)}") from None

    def banner(self, level, *words):
        self.shows(f"#banner[data-level={level}]", *words)

    def order(self, command, uav=""):
        from selenium.webdriver.support.select import Select

        Select(self.find("#target")).select_by_visible_text(uav or "All UAVs")
        self.find(f"[data-command={command}]").click()
        if self.find("#yes").is_displayed():
            self.find("#yes").click()
        wait_for(lambda: "Sending" not in self.text("#answer"), "an answer")


def row(name):
    return f"#uavs [data-name={name}]"


def small(uavs=3, **sections):
    usual = {
        "network": {"time_limit": 0.02},
        "formation": {"radius": 12, "centre": [0, 0, 8]},
        "rotation": {"enabled": False},
    }
    return scenario(uavs, **usual | sections)


@pytest.fixture(scope="module")
def browser():
    with chromium() as page:
        yield page


@pytest.fixture
def page(browser):
    browser.set_window_size(1366, 1100)
    yield browser
    browser.get("about:blank")
    assert not [each for each in browser.get_log("browser") if each["level"] == "SEVERE"]


def test_a_dead_agent_is_an_alarm_and_no_row_says_landing(page):
    desk = Desk(page, small())
    desk.fly(3)
    desk.banner("fine", "All is well")
    desk.flight.kill("agent", 60)
    desk.order("land")
    desk.fly(12)
    desk.banner("error", "the agent of uav1 does not report")
    desk.shows("#answer", "FAILED, 3 of 3", "uav3 (its agent does not report")
    assert desk.text("#uavs .state") == "agent not heard"


def test_each_vehicles_outcome_is_shown_and_a_row_says_what_it_does(page):
    desk = Desk(page, small())
    desk.fly(3)
    desk.flight.set_uav("uav1", False)
    desk.flight.take_over("uav2", np.zeros(3))
    desk.order("land")
    desk.fly(14)
    desk.shows("#answer", "FAILED, 1 of 3: uav1 (not heard for 14 s", "done, 1 of 3: uav3")
    desk.shows("#answer", "NOT YET, 1 of 3: uav2 (not descending")
    desk.shows(
        row("uav2"), "not descending · it was told to land", "Land at 3 s: NOT YET", "0.0 m/s"
    )
    desk.order("hold", "uav3")
    desk.fly(1)
    desk.shows("#answer", "Hold, uav3", "done uav3 (on the ground)")
    desk.shows(row("uav1"), "Land at 3 s: FAILED")
    page.execute_script("scrollTo(0, 1e4)")
    assert 0 < page.execute_script("return byId('answer').getBoundingClientRect().top") < 200
    desk.order("hold")
    desk.order("takeoff", "uav3")
    desk.shows("#answer", "FAILED the whole swarm holds")


def test_a_landing_is_no_failure_and_the_end_is_no_crash(page):
    desk = Desk(page, small(duration=40), complete=True)
    desk.fly(12)
    desk.order("land", "uav2")
    desk.fly(1.5)
    desk.shows(row("uav2"), "landing · it was told to land", "↓")
    desk.fly(10)
    desk.shows(row("uav2"), "on the ground", "s: done")
    desk.banner("fine")
    assert not page.find_elements("css selector", ".trouble, [data-kind=failure]")
    desk.order("land")
    desk.fly(1)
    desk.banner("calm", "Landing: 1 of 3")
    desk.fly(12)
    desk.banner("calm", "Landed.")
    desk.shows("#mode", "on the ground")
    desk.flight.ground.nodes["mission"].close()
    desk.fly(0.5)
    desk.feed.age = 60
    desk.banner("calm", "The run has ended.", desk.flight.events[-1][1].text)
    assert not desk.find("[data-command=takeoff]").is_enabled()


def test_a_bad_end_is_an_alarm_and_a_finger_must_tap_twice(page):
    desk = Desk(page, small(duration=20), complete=True)
    desk.fly(12)
    desk.shows("#mode", f"{desk.feed.since(0)['time']:.0f} s")
    desk.settle()
    x, y = page.execute_script("""
        const [[x, y], { left, top }] = [uavPoints()[0], map.getBoundingClientRect()];
        return [left + x, top + y];""")

    def tap():
        for kind, points in [("touchStart", [{"x": x, "y": y}]), ("touchEnd", [])]:
            page.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    tap()
    desk.shows("#aim", "silence uav1")
    assert not desk.requests
    tap()
    wait_for(lambda: desk.requests == [{"uav": "uav1", "up": False}], "the silence")
    desk.fly(20)
    desk.flight.ground.nodes["mission"].close()
    desk.fly(0.5)
    desk.banner("error", "The run has ended.", "uav1")


def test_a_reload_changes_nothing(page):
    desk = Desk(page, small())
    desk.fly(3)
    a, b, _ = desk.feed.since(0)["status"]["links"][0]
    desk.flight.set_link(a, b, False)
    desk.order("hold", "uav2")
    desk.fly(3)
    desk.shows("#answer", "done uav2")
    desk.settle()
    desk.find("[data-view=in]").click()
    wait_for(lambda: page.execute_script("return history.state.view?.following === null"), "rest")

    def seen():
        kept = "return [frames, flight.failures, flight.plans.slice(1), flight.square]"
        return *page.execute_script(kept), *map(desk.text, ("#top", "#events", "#tables"))

    before = seen()
    assert len(before[0]) > 10 and before[1] and before[2]
    page.refresh()
    desk.shows("#answer", "done uav2")
    assert seen() == before
    desk.find("[data-command=resume]").click()
    wait_for(lambda: len(desk.requests) == 2, "the order")
    assert desk.requests[-1] == {"command": "resume", "uav": "uav2"}


@pytest.mark.parametrize("width", [500, 768, 1000])
def test_nothing_moves_under_the_finger_when_the_page_goes_stale(page, width):
    page.set_window_size(width, 900)
    desk = Desk(page, small(name="a search of the northern valley"))

    def places():
        return [each.rect for each in page.find_elements("css selector", "#commands > *, #map")]

    waiting = places()
    desk.fly(3)
    desk.banner("fine")
    assert places() == waiting
    desk.feed.age = 3
    desk.banner("stale", "What you see is old")
    assert places() == waiting


def test_a_cut_off_team_is_named_with_its_time_and_cause(page):
    teams = [{"name": "camp", "position": [0, 0]}, {"name": "far", "position": [200, 0]}]
    radio = {"curve": [[0, 1], [60, 0.5], [90, 0]]}
    relays = {"mode": "relay", "centre": [100, 0, 12]}
    desk = Desk(page, small(2, clusters=teams, radio=radio, formation=relays))
    status = desk.fly_until(lambda status: status["teams_joined"] and not status["trouble"])
    desk.banner("fine", "all teams are joined")
    uav, cut_at = status["teams"][1]["served_by"], desk.flight.scenario_time
    desk.flight.set_uav(uav, False)
    desk.fly(4)
    desk.flight.kill("monitor", 0.5)
    desk.fly(6)
    desk.shows("#banner", f"{uav} is silent", "far has been cut off for", f"{uav} fell silent")
    desk.shows("#teams .trouble", "far cut off since", "no UAV within its reach")
    since = float(desk.text("#teams .trouble").split()[4])
    assert since == pytest.approx(cut_at, abs=1.5)
    assert page.execute_script("return flight.clusters.map((x) => x.cutOff.length)") == [0, 1]


def test_in_a_large_swarm_a_click_hits_what_was_named_and_the_keyboard_does_too(page):
    from selenium.webdriver import ActionChains, Keys

    far = [{"name": "far", "position": [400, 0]}]
    network = {"method": "2opt", "time_limit": 0.02}
    desk = Desk(page, scenario(25, network=network, clusters=far, control={"rate": 5}))
    desk.fly(20)
    desk.settle()
    links = desk.feed.since(0)["status"]["links"]
    clump = page.execute_script("return flight.square.side")
    desk.find("[data-view=uavs]").click()
    assert page.execute_script("return flight.square.side") < clump / 2
    spots = page.execute_script("""
        const points = uavPoints();
        return swarm.links.map(([a, b]) => [0.5, 0.4, 0.6, 0.3, 0.7].map((part) => [0, 1].map((k) =>
          Math.round(part * points[rowOf.get(a)][k] + (1 - part) * points[rowOf.get(b)][k])))
          .find((at) => faultAt(at)().name === `the link ${a}–${b}`));""")
    assert None not in spots
    (a, b, _), middle = links[0], desk.find("#map").size["width"] / 2
    x, y = np.subtract(spots[0], middle)
    ActionChains(page).move_to_element_with_offset(desk.find("#map"), x, y).perform()
    desk.shows("#aim", f"Click to cut the link {a}–{b}")
    assert not desk.requests
    ActionChains(page).click().perform()
    wait_for(lambda: desk.requests, "the cut")
    ActionChains(page).click_and_hold().move_by_offset(40, 0).release().perform()  # only a drag
    desk.fly(2)
    desk.shows("#links tr", f"{a}–{b} down Mend")
    page.execute_script("document.querySelector('#network .scrolls').focus()")
    ActionChains(page).send_keys(Keys.TAB).perform()
    desk.shows("#aim", f"mend the link {a}–{b}")
    ActionChains(page).send_keys(Keys.ENTER).perform()
    wait_for(lambda: len(desk.requests) > 1, "the mending")
    assert desk.requests == [{"a": a, "b": b, "up": False}, {"a": a, "b": b, "up": True}]


def test_an_autopilots_battery_refusal_and_doubt_and_the_missions_clock(page):
    uavs = [
        {"name": x, "connection": f"tcp:127.0.0.1:57{n}0"} for n, x in enumerate(["ann", "bob"])
    ]
    vehicles = {"profile": "mavlink", "max_acceleration": 2}
    desk = Desk(page, small(uavs, vehicles=vehicles), complete=True)
    desk.fly(1)
    desk.order("resume")  # this sends a mode long before the scenario's clock starts
    desk.fly_until(lambda status: {x["state"] for x in status["uavs"]} == {"serving"}, 120)
    desk.flight.vehicles.copters[0].charge = 0.5
    desk.fly(3)
    desk.shows("#events tr:last-child", "before")
    desk.shows(f"{row('ann')} .battery", "50 %", " V")
    mission = desk.flight.ground.nodes["mission"]
    time = mission.mission.time(mission.port.now())
    desk.shows("#mode", f"flying · {desk.feed.since(0)['time']:.0f} s")
    assert desk.feed.since(0)["time"] == pytest.approx(time, abs=0.3)
    desk.flight.set_jump("ann", np.array([9.0, 0, 0]))
    desk.fly(2)
    desk.banner("warning", "ann", "jump")
    desk.order("trust", "ann")
    desk.fly(8)
    desk.shows("#answer", "Trust, ann", "done ann")
    desk.flight.take_over("bob", np.zeros(3))
    desk.fly(2)
    desk.order("land", "bob")
    desk.fly(2)
    refusal = desk.feed.since(0)["status"]["uavs"][1]["answer"]
    assert not refusal["obeyed"]
    desk.shows("#answer", f"FAILED bob ({refusal['words']})")
    desk.shows(f"{row('bob')}.trouble", "released", refusal["words"])


def test_a_relief_is_shown_with_its_batteries_and_is_no_trouble(page):
    desk = Desk(page, relief_scenario(), complete=True)
    desk.fly_until(lambda status: status["teams_joined"] and not status["trouble"])
    desk.shows("#relief", "none is under way")
    troubles = set()

    def relieved(status):
        troubles.update(each["text"] for each in status["trouble"])
        assert status["connected"]
        return status["uavs"][0]["behaviour"] == "returning"

    desk.fly_until(relieved, 150)
    assert not troubles
    desk.shows(row("uav1"), "returning · it is to land at the base", " %")
    desk.shows(row("uav3"), "on the ground", "100 %")
    desk.shows("#relief", "uav1 flies home")


def test_a_take_off_that_waits_for_the_operator_is_asked_for():
    desk = Desk(None, flown := relief_scenario(), complete=True)
    ground = desk.flight.ground
    ground.makers["mission"] = lambda port: MissionLogic(port, Mission(flown, land=True), print)
    ground.start("mission")
    status = desk.fly_until(lambda status: "uav1 is needed in the air" in str(status["trouble"]))
    assert (status["state"], status["relief"]["launch"]) == ("on the ground", "uav1")


def busiest(desk):
    links = desk.fly_until(lambda status: desk.flight.time > 3)["links"]
    ends = [name for link in links for name in link[:2]]
    return max(ends, key=ends.count)


def test_a_uav_that_leaves_is_no_split_while_it_still_carries_its_links():
    desk = Desk(None, small(4))
    hub = busiest(desk)
    desk.flight.kill("planner", 60)  # so that the handover lasts
    desk.flight.command("land", hub)
    desk.fly(2)
    status = desk.feed.since(0)["status"]
    health = desk.flight.ground.nodes["monitor"].health
    assert (health.connected, health.lambda2) == (True, pytest.approx(status["lambda2"], rel=1e-4))
    assert (status["connected"], status["lambda2"] > 0, status["trouble"]) == (True, True, [])


def test_a_team_stays_joined_through_a_uav_that_leaves_until_its_links_go():
    teams = [{"name": "camp", "position": [-70, 0]}, {"name": "far", "position": [70, 0]}]
    keys = {"formation": {"mode": "relay", "centre": [0, 0, 10]}, "clusters": teams}
    desk = Desk(None, small(4, radio={"curve": [[0, 1], [20, 0.9], [45, 0]]}, **keys))
    uav = desk.fly_until(lambda status: status["teams_joined"])["teams"][1]["served_by"]
    desk.fly(3)
    monitor = desk.flight.ground.nodes["monitor"]
    desk.flight.kill("planner", 60)
    desk.flight.command("land", uav)
    desk.fly(0.5)
    assert (monitor.health.teams.joined, monitor.health.teams.lambda2 > 0) == (True, True)
    desk.flight.set_uav(uav, False)
    desk.fly(4)
    assert not monitor.health.teams.joined


def test_a_uav_that_is_stopped_on_its_way_home_is_not_well():
    desk = Desk(None, relief_scenario(), complete=True)
    desk.fly_until(lambda status: status["teams_joined"])
    desk.flight.command("land", "uav1")
    desk.fly_until(lambda status: status["uavs"][0]["behaviour"] == "returning")
    desk.flight.set_jump("uav1", np.array([9.0, 0, 0]))
    status = desk.fly_until(lambda status: status["uavs"][0]["behaviour"] == "stopped", 5)
    assert "uav1 is stopped: its position is in doubt" in str(status["trouble"])


def test_a_restarted_monitor_still_tells_of_the_dead_agent_of_a_landing_uav():
    desk = Desk(None, small())
    desk.fly(3)
    desk.flight.command("land", "uav1")
    desk.flight.kill("agent", 60)
    desk.flight.kill("monitor", 0.5)
    desk.fly(6)
    assert "agent of uav1 does not report" in str(desk.feed.since(0)["status"]["uavs"][0])


def test_a_silent_uav_is_named_before_the_split_that_it_causes():
    desk = Desk(None, small(4))
    desk.flight.set_uav(hub := busiest(desk), False)
    status = desk.fly_until(lambda status: status["trouble"] or not status["connected"])
    assert status["trouble"][0]["text"].startswith(f"{hub} is silent")
    assert [uav["name"] for uav in status["uavs"] if uav["state"] == "not heard"] == [hub]


def test_a_split_that_has_no_such_cause_is_still_told():
    desk = Desk(None, small(2))
    desk.fly(3)
    desk.flight.set_link("uav1", "uav2", False)
    status = desk.fly_until(lambda status: status["trouble"], 2)
    assert (status["connected"], status["trouble"][0]["level"]) == (False, "error")


def test_bad_news_that_flaps_does_not_withhold_the_status():
    flown = relief_scenario()
    watch = MonitorLogic(ModelPort(Bus(flown), "monitor"))._watch
    split = SimpleNamespace(connected=False, teams=SimpleNamespace(joined=True))
    cut_off = SimpleNamespace(connected=True, teams=SimpleNamespace(joined=False))
    waits = [watch.awaits_cause(each, k / 4) for k, each in enumerate([split, cut_off] * 20)]
    assert waits[0] and sum(waits) <= 0.4 * len(waits)  # at most 1 s in 2.5


def ask(port, path, body=None):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    connection.request("POST" if body else "GET", f"{path}?token=t", body)
    return connection.getresponse().status


def test_a_nul_in_a_name_does_not_make_an_order_one_for_all():
    desk = Desk(None, small())
    for name in ("\0", "\0uav1", "uav1\0"):
        assert ask(desk.port, "/command", json.dumps({"command": "land", "uav": name})) == 400
    assert not desk.requests


def test_idle_connections_are_limited_and_timed_out_and_fill_no_terminal(monkeypatch, caplog):
    desk, address = Desk(None, small()), "127.0.0.1"
    operator = http.client.HTTPConnection(address, desk.port, timeout=60)

    def operator_is_served():
        operator.request("GET", "/state?token=t")
        return "records" in json.load(operator.getresponse())

    monkeypatch.setattr(_connections, "TOKEN_SECONDS", 1e3)
    assert operator_is_served()
    with ExitStack() as stack, caplog.at_level(logging.WARNING):

        def connect():
            return stack.enter_context(socket.create_connection((address, desk.port), 60))

        idle = [connect() for _ in range(_connections.MOST_CONNECTIONS + 30)]
        assert [each.recv(1) for each in idle[:30]] == [b""] * 30
        assert operator_is_served() and ask(desk.port, "/state") == 200
        (broken := connect()).sendall(b"\0\0 nonsense\r\n\r\n")
        assert b"400" in broken.recv(100)
        monkeypatch.setattr(_connections, "TOKEN_SECONDS", 0.1)
        assert connect().recv(1) == b""
    assert not caplog.records
