"""The real kernel's routes and options. Each case runs in a network namespace of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from algconn_ros.errors import InputError
from algconn_ros.routing.emulation.isolation import cannot_isolate
from algconn_ros.routing.hosts import Host
from algconn_ros.routing.kernel import KernelRoutes
from algconn_ros.routing.table import Kind, Route

A, B, C = (Host("uav", row, f"u{row}", f"10.77.0.{row + 1}") for row in range(3))
TEAM = Host("team", 0, "team", "10.77.0.100")
ROUTES = [Route(B, B), Route(C, B), Route(TEAM, C, Kind.FALLBACK)]


def ip(words):
    return subprocess.check_output(["ip", *words.split()], text=True)


def plug_in():
    ip("link add mesh0 type veth peer name other")
    ip(f"address add {A.address}/24 dev mesh0")
    for name in ("mesh0", "other"):
        ip(f"link set {name} up")


def state():
    options = Path("/proc/sys/net/ipv4").glob("[cn]*/*/*")
    routes = ip("-4 route show table all").replace(" linkdown", "")
    return routes, ip("-4 rule"), {path: path.read_text() for path in options}


def next_hop(host):
    words = ip(f"route get {host.address}").split()
    return words[2] if words[1] == "via" else host.address


def option(name):
    return int(Path("/proc/sys/net/ipv4/conf", name).read_text())


def routes_lie_over_a_daemons_and_all_is_restored():
    ip(f"route add {C.address} via 10.77.0.9 proto babel")
    before = state()
    kernel = KernelRoutes("mesh0", A.address)
    assert kernel.apply(ROUTES) == ""
    assert [next_hop(host) for host in (B, C, TEAM)] == [B.address, B.address, C.address]
    assert (option("mesh0/forwarding"), option("other/forwarding")) == (1, 0)
    assert option("mesh0/send_redirects") == option("all/send_redirects") == 0
    ip(f"route add {TEAM.address} via 10.77.0.8 proto babel")
    assert next_hop(TEAM) == "10.77.0.8"
    ip(f"route del {TEAM.address} proto babel")
    assert kernel.apply([Route(B, C), ROUTES[2]]) == ""
    assert [next_hop(host) for host in (B, C)] == [C.address, "10.77.0.9"]
    with pytest.raises(InputError, match="another router"):
        KernelRoutes("mesh0", A.address)
    assert next_hop(B) == C.address
    kernel.close()
    assert state() == before


def the_next_start_clears_up_after_a_kill():
    Path("/proc/sys/net/ipv4/conf/mesh0/accept_redirects").write_text("0")
    before = state()
    if not (child := os.fork()):
        KernelRoutes("mesh0", A.address).apply(ROUTES)
        os._exit(0)
    os.waitpid(child, 0)
    assert next_hop(C) == B.address
    kernel = KernelRoutes("other", A.address)
    assert next_hop(C) == C.address
    assert option("mesh0/forwarding") == 0
    kernel.close()
    assert state() == before


def routes_come_back_with_their_interface():
    kernel = KernelRoutes("mesh0", A.address)
    kernel.apply(ROUTES)
    for away, back in [("set mesh0 down", lambda: ip("link set mesh0 up")), ("del mesh0", plug_in)]:
        ip(f"link {away}")
        kernel.refresh()
        assert "mesh0" in kernel.apply(ROUTES)
        back()
        kernel.refresh()
        assert kernel.apply(ROUTES) == ""
        assert (next_hop(C), option("mesh0/forwarding")) == (B.address, 1)
    kernel.close()


def a_deleted_rule_and_a_changed_option_come_back():
    before, kernel = state(), KernelRoutes("mesh0", A.address)
    kernel.apply(ROUTES)
    running = state()
    ip("rule del priority 32000")
    Path("/proc/sys/net/ipv4/conf/mesh0/forwarding").write_text("0")
    assert next_hop(C) == C.address
    kernel.refresh()
    kernel.refresh()
    assert state() == running
    kernel.close()
    assert state() == before


def a_router_that_cannot_start_says_why_and_changes_nothing():
    before = state()
    with pytest.raises(InputError, match="wlan7, but this computer has only"):
        KernelRoutes("wlan7", A.address)
    with pytest.raises(InputError, match=f"has the address {B.address}"):
        KernelRoutes("mesh0", B.address)
    unprivileged = ["setpriv", "--bounding-set=-net_admin", sys.executable, __file__, "start"]
    assert "needs the capability CAP_NET_ADMIN" in subprocess.getoutput(" ".join(unprivileged))
    assert state() == before


CASES = [
    routes_lie_over_a_daemons_and_all_is_restored,
    the_next_start_clears_up_after_a_kill,
    routes_come_back_with_their_interface,
    a_deleted_rule_and_a_changed_option_come_back,
    a_router_that_cannot_start_says_why_and_changes_nothing,
]


@pytest.mark.skipif(bool(cannot_isolate()), reason=cannot_isolate())
@pytest.mark.parametrize("case", [case.__name__ for case in CASES])
def test_in_a_namespace(case):
    command = ["unshare", "--net", "--map-root-user", sys.executable, __file__, case]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 0, done.stderr


if __name__ == "__main__":
    if sys.argv[1] == "start":
        KernelRoutes("mesh0", A.address)
    else:
        assert "UP" not in ip("link"), "this is not a fresh network namespace"
        plug_in()
        globals()[sys.argv[1]]()
