"""The live page in a real browser, and the commands in a terminal, against a real flight."""

import http.client
import json
import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

import numpy as np
import pytest
from algconn_ros.msg import Swarm
from browser import chromium
from scenarios import scenario_file

from algconn_ros.errors import InputError
from algconn_ros.nodes.interfaces import topics
from algconn_ros.run.settings import resolve
from benchmarks.flight.rig import coordinates, flying, new_domain
from benchmarks.flight.waiting import wait_for

HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    path = scenario_file(
        tmp_path_factory.mktemp("live"),
        4,
        name=HOSTILE,
        formation={"centre": [0, 0, 6], "radius": 20},
        rotation={"enabled": False},
        clusters=[{"name": f"</script>{HOSTILE}", "position": [0, 0]}],
    )
    with flying(scenario=path, live="simulated") as flight:
        printed = wait_for(lambda: re.search(r"live page: (\S+)", flight.launched.output), "a page")
        flight.address, flight.truths = printed[1], flight.probe.watch(Swarm, topics.TRUTH)
        flight.until(lambda health: 0 < health.consensus_error < 0.5, "the formation")
        yield flight


def heights(flight):
    return coordinates(flight.truths[-1].positions)[:, 2]


@contextmanager
def frozen(flight, node):
    process = flight.launched.children()[node]
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


def ask(flight, path, body=None, token=None, **headers):
    address = urlsplit(flight.address)
    query = address.query if token is None else f"token={token}"
    connection = http.client.HTTPConnection(address.netloc, timeout=60)
    connection.request("POST" if body else "GET", f"{path}?{query}", body, headers)
    response = connection.getresponse()
    return response.status, response.read().decode()


def algconn(domain, *words):
    command = [sys.executable, "-m", "algconn_ros", *words]
    environment = os.environ | {"ROS_DOMAIN_ID": str(domain)}
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)


def test_every_request_needs_the_token_and_our_own_address(flight):
    land = json.dumps({"command": "land", "uav": ""})
    assert urlsplit(flight.address).hostname == "127.0.0.1"
    for path, body in [("/", None), ("/state", None), ("/relief", None), ("/command", land)]:
        assert ask(flight, path, body, token="")[0] == 403
        assert ask(flight, path, body, token="%ff")[0] == 403
        assert ask(flight, path, body, Origin="http://elsewhere.invalid")[0] == 403
        assert ask(flight, path, body, Origin="null")[0] == 403
        assert ask(flight, path, body, Host="elsewhere.invalid")[0] == 403
    for body in ("[]", "{", '{"command": 1, "uav": ""}', '{"command": "\\ud800", "uav": ""}'):
        assert ask(flight, "/command", body)[0] == 400
    answer = json.loads(ask(flight, "/command", json.dumps({"command": "land", "uav": "x"}))[1])
    assert (answer["success"], answer["message"][:11]) == (False, "unknown UAV")
    assert json.loads(ask(flight, "/state")[1])["status"]["order"] == 0


def test_a_stuck_browser_holds_nobody_up_and_a_port_in_use_is_refused(flight):
    port = urlsplit(flight.address).port
    with socket.create_connection(("127.0.0.1", port)) as stuck:
        stuck.sendall(b"GET /state HTTP/1.1\r\nHost: 127.0")
        flight.fly(1)
        assert ask(flight, "/state")[0] == 200
    for given, words in [(port, "cannot use port"), ("70000", "is not a port")]:
        with pytest.raises(InputError, match=words):
            resolve({"sim": "builtin", "record": "none", "live": str(given)})
    assert resolve({"sim": "none", "record": "none", "live": "simulated"}).live is None


def test_the_terminal_lands_one_uav_and_says_what_it_did(flight):
    status = json.loads(algconn(flight.domain, "status", "--json").stdout)
    assert [uav["name"] for uav in status["uavs"]] == list(flight.scenario.names)
    landed = algconn(flight.domain, "land", "--uav", "uav2")
    assert re.search(r"uav2 +done +on the ground", landed.stdout), landed.stderr
    assert landed.returncode == 0
    assert (heights(flight) < 0.3).tolist() == [False, True, False, False]
    assert algconn(flight.domain, "takeoff", "--uav", "uav2").returncode == 0
    assert heights(flight).min() > 1.5
    refused = algconn(flight.domain, "hold", "--uav", "nobody")
    assert (refused.returncode, "unknown UAV" in refused.stderr) == (1, True)


def test_the_terminal_says_when_no_swarm_is_heard():
    silence = algconn(new_domain(), "status")
    assert (silence.returncode, "no swarm is heard" in silence.stderr) == (1, True)


def test_the_page_breaks_and_commands_the_swarm_and_tells_of_frozen_nodes_and_the_end(flight):
    flight.until(
        lambda health: len(flight.plan.members) == 4 and health.consensus_error < 0.5, "all"
    )
    with chromium() as page:
        from selenium.webdriver import ActionChains

        def find(selector):
            return page.find_element("css selector", selector)

        def shows(selector, words):
            script = "return document.querySelector(arguments[0])?.innerText ?? ''"
            wait_for(
                lambda: words in page.execute_script(script, selector), f"{words} in {selector}"
            )

        page.get(flight.address)
        shows("#banner", "All is well")
        assert find("h1").text == HOSTILE
        assert not page.find_elements("css selector", "img")
        # Click the middle of the longest link.
        positions = coordinates(flight.truths[-1].positions)[:, :2]
        link = max(
            flight.plan.edges, key=lambda e: np.linalg.norm(np.subtract(*positions[list(e)]))
        )
        square, size = page.execute_script("return flight.square"), find("#map").size["width"]
        x, y = (
            (positions[list(link)].mean(axis=0) - square["corner"]) / square["side"] - 0.5
        ) * size
        ActionChains(page).move_to_element_with_offset(find("#map"), x, -y).click().perform()
        shows("#events", "link uav{}-uav{} down".format(*np.add(link, 1)))
        shows("#state", "1 failed")
        cut = r"([\d.]+) s\s+(?:failure\s+)?link uav\d-uav\d down"
        printed = wait_for(lambda: re.search(cut, flight.launched.output), "the terminal's line")
        shown = re.findall(cut, find("#events").get_attribute("innerText"))[-1]
        assert float(shown) == pytest.approx(float(printed[1]), abs=0.15)  # both round to 0.1

        for node, words in [
            ("planner", "planner node is not responding"),
            ("agent", "nothing steers"),
        ]:
            with frozen(flight, node):
                shows("#banner[data-level=error]", words)
        shows("#banner", "All is well")

        find("[data-command=land]").click()
        find("#no").click()
        find("[data-command=hold]").click()
        shows("#mode", "holding")
        shows("#answer", "done, 4 of 4")
        assert heights(flight).min() > 5
        find("[data-command=land]").click()
        find("#yes").click()
        wait_for(lambda: heights(flight).max() < 0.3, "the landing")
        shows("#banner", "Landed.")
        assert not [each for each in page.get_log("browser") if each["level"] == "SEVERE"]

        for node, words in [("monitor", "the monitor has stopped"), ("live", "cannot be reached")]:
            with frozen(flight, node):
                shows("#banner", words)
                assert "stale" in find("body").get_attribute("class")
        shows("#banner[data-level=calm]", "Landed.")

        flight.launched.process.send_signal(signal.SIGINT)  # so no test of `flight` can follow
        flight.launched.process.wait(120)
        shows("#banner", "The run has ended.")
        assert find("#banner").text.removeprefix("The run has ended. ") in flight.launched.output


def test_a_script_gives_orders_in_a_real_simulation_and_names_what_it_must_skip(tmp_path):
    events = [
        {"at": 0, "order": "hold", "uav": "uav2"},
        {"at": 0, "uav": "ground"},
        {"at": 0, "restart": "planner"},
    ]
    with flying(scenario=scenario_file(tmp_path, 3, simulation={"events": events})) as flight:
        for words in ("holding: uav2", "skipped: the ground", "skipped: only a rehearsal"):
            wait_for(lambda words=words: words in flight.launched.output, words)
