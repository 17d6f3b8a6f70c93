"""The gain sources: probes tick by tick, and the Wi-Fi station table."""

import math
import sys

import numpy as np
import pytest
from pyroute2.netlink.nl80211 import nl80211cmd
from pyroute2.netlink.rtnl.ndmsg import ndmsg
from scenarios import scenario

from algconn_ros.routing import wifi
from algconn_ros.routing.emulation.isolation import cannot_isolate, run_isolated
from algconn_ros.routing.link_gains import reported_gains
from algconn_ros.routing.probes import ONE_HOP_TTL, PROBE, TICK, Probes
from algconn_ros.routing.sources import WifiSignals
from algconn_ros.routing.wifi import signals_by_address


def swarm(n=2, prefix="u", **sections):
    uavs = [{"name": f"{prefix}{row}", "address": f"10.77.0.{row + 1}"} for row in range(n)]
    return scenario(uavs, **sections)


class Pair:
    """The first two UAVs of a swarm, and the air between them."""

    def __init__(self, n=2):
        self.ends = [Probes(swarm(n), row) for row in (0, 1)]
        self.random = np.random.default_rng(1)

    def run(self, ticks, losses=(0, 0)):
        """Return both ends' deliveries after each tick."""
        history = []
        for _ in range(ticks):
            for row, end in enumerate(self.ends):
                data = dict(end.tick()).get(f"10.77.0.{2 - row}")
                if data and self.random.random() >= losses[row]:
                    self.ends[1 - row].hear(data, f"10.77.0.{row + 1}", ONE_HOP_TTL)
            history.append([end.deliveries()[1 - row] for row, end in enumerate(self.ends)])
        return np.array(history)


def test_delivery_is_measured_both_ways_and_loss_is_not_taken_for_death():
    history = Pair().run(3000, (0.1, 0.05))[200:]
    assert history.mean(axis=0) == pytest.approx(0.9 * 0.95, abs=0.02)
    assert history.min() > 0.7


@pytest.mark.parametrize("losses", [(1, 1), (1, 0), (0, 1)])
def test_both_ends_notice_a_dead_link_in_time_and_its_return(losses):
    pair = Pair()
    pair.run(20)
    assert not pair.run(int(0.3 / TICK), losses)[-1].any()
    assert pair.run(6)[-1].tolist() == [1, 1]


def test_a_large_swarm_watches_planned_links_closely_and_changes_pace_without_a_gap():
    pair = Pair(25)
    assert pair.run(50)[-1].all()
    assert sum(len(pair.ends[0].tick()) for _ in range(10)) == 24
    pair.run(20)
    for planned in (True, False, True):
        for row, end in enumerate(pair.ends):
            end.planned = [1 - row] * planned
        assert pair.run(100, (0.05, 0.05)).all()
    assert not pair.run(int(0.3 / TICK), (1, 1))[-1].any()


def test_numbers_that_wrap_or_start_again_lose_nothing():
    pair = Pair()
    pair.ends[0]._peers[1].sent = 65_500
    assert pair.run(100)[5:].min() == 1
    pair.ends[0] = Probes(swarm(), 0)
    assert pair.run(10)[5:].min() == 1


def test_malformed_oversized_and_foreign_probes_are_dropped_and_counted():
    probes, good = Probes(swarm(), 0), Probes(swarm(), 1).tick()[0][1]
    other_swarm = Probes(swarm(prefix="v"), 1).tick()[0][1]
    for data in (b"", good[:-1], bytes(PROBE.size), good + b"x", other_swarm):
        probes.hear(data, "10.77.0.2", ONE_HOP_TTL)
    probes.hear(good, "10.77.0.9", ONE_HOP_TTL)
    probes.hear(good, "10.77.0.2", ONE_HOP_TTL - 1)
    assert probes.dropped == {"malformed": 3, "oversized": 1, "foreign": 3}
    assert probes.deliveries() == {1: 0}


def test_gains_are_reported_in_the_scenarios_unit():
    deliveries, table = {1: 0.5, 2: 0.0}, (20 * (1 - np.eye(3))).tolist()
    assert reported_gains(swarm(3), 0, deliveries) == {"u1": 0.5, "u2": 0}
    in_db = swarm(3, gains={"table": table, "reported": "db"})
    assert reported_gains(in_db, 0, deliveries) == {"u1": 10, "u2": -math.inf}
    signals = {"10.77.0.2": -61.0, "10.77.0.3": -40.0}
    assert reported_gains(swarm(3), 0, deliveries, signals) == {"u1": -61, "u2": -math.inf}


def through_netlink(kind, **attributes):
    message = kind()
    message["attrs"] = list(attributes.items())
    if kind is ndmsg:
        message["family"] = 2
    message.encode()
    decoded = kind(message.data)
    decoded.decode()
    return decoded


def test_stations_are_matched_to_addresses():
    def station(number, **info):
        attrs = [(f"NL80211_STA_INFO_{name}", value) for name, value in info.items()]
        fields = {"NL80211_ATTR_MAC": f"02:00:00:00:00:0{number}"}
        return through_netlink(nl80211cmd, **fields, NL80211_ATTR_STA_INFO={"attrs": attrs})

    stations = [
        station(1, SIGNAL=-70, SIGNAL_AVG=-66),
        station(2, SIGNAL=-80),
        station(3, SIGNAL=0),
    ]
    neighbours = [
        through_netlink(ndmsg, NDA_DST=f"10.77.0.{number}", NDA_LLADDR=f"02:00:00:00:00:0{number}")
        for number in (1, 2, 3, 4)
    ]
    assert signals_by_address(stations, neighbours) == {"10.77.0.1": -66, "10.77.0.2": -80}


def test_a_peer_that_is_heard_but_has_no_signal_is_looked_up_and_named(monkeypatch):
    asked = []
    monkeypatch.setattr(wifi.StationTable, "__init__", lambda self, interface: None)
    monkeypatch.setattr(wifi.StationTable, "signals", lambda self: {"10.77.0.2": -60.0})
    monkeypatch.setattr(wifi, "_resolve", lambda interface, addresses: asked.extend(addresses))
    source = WifiSignals(swarm(4), 0)
    assert source.gains({1: 1.0, 2: 1.0, 3: 0.0}) == {"u1": -60, "u2": -math.inf, "u3": -math.inf}
    assert asked == ["10.77.0.3"]
    assert "no Wi-Fi signal for u2," in source.trouble


NEIGHBOURS = """
import socket, subprocess, time
from algconn_ros.routing.wifi import _resolve

peer = subprocess.Popen(["unshare", "--net", "sh", "-c", "echo; exec cat"], stdin=-1, stdout=-1)
peer.stdout.readline()
there = f"nsenter -t {peer.pid} -n"
subprocess.run(f'''ip link add air type veth peer name far netns {peer.pid}
ip address add 10.77.0.1/24 dev air; ip link set air up
{there} ip address add 10.77.0.2/24 dev far; {there} ip link set far up
ip route add 10.77.0.2 via 10.77.0.9''', shell=True, check=True)

def known():
    return b"lladdr" in subprocess.check_output(["ip", "neighbour", "show", "10.77.0.2"])

with socket.socket(type=socket.SOCK_DGRAM) as udp:
    udp.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    udp.sendto(b"frame", ("10.77.0.255", 9))
assert not known()
deadline = time.monotonic() + 90
while not known():
    assert time.monotonic() < deadline
    _resolve("air", ["10.77.0.2"])
peer.communicate()
"""


@pytest.mark.skipif(bool(cannot_isolate()), reason=cannot_isolate())
def test_a_broadcast_fills_no_arp_entry_but_our_look_up_does_even_past_a_route():
    assert run_isolated([sys.executable, "-c", NEIGHBOURS]) == 0
