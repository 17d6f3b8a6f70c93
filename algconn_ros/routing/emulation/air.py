"""The emulated air: one bridge, with a rate and a loss for each pair of hosts.

Each host is a network namespace with one end of a veth pair. nftables decides which frames cross
the bridge, and the queue towards each host has a class for each sender.
"""

import ctypes
import socket
import subprocess
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array
from algconn_ros.routing.emulation.isolation import is_isolated, tool
from algconn_ros.routing.hosts import Host

TOP_RATE = 20.0
"""Mbit/s of a link of quality 1, unless asked otherwise: about what long-range Wi-Fi carries."""
WORST_LOSS_PERMILLE = 50
"""Radios repeat lost frames, so little loss is left until a link is weak: this × (1 − quality)⁴."""
QUEUE_SECONDS = 0.05
LEAST_QUEUE_BYTES = 30_000
"""Twenty full frames, or TCP could not fill a slow link."""
LEAST_RATE = 8_000
FRAME_OVERHEAD = 160
"""Bytes of airtime that a shared channel charges each frame for its preamble, gaps and backoff."""
BRIDGE = "air"
CHANNEL = "channel"
_CLONE_NEWNET = 0x40000000


def on(host_name: str) -> tuple[str, ...]:
    """Return the words that run a command on a host."""
    return (str(tool("ip")), "netns", "exec", host_name)


def enter(host: str) -> None:
    """Move this thread to a host."""
    with Path("/run/netns", host).open() as namespace:
        if ctypes.CDLL(None).setns(namespace.fileno(), _CLONE_NEWNET):
            raise OSError(f"cannot enter {host}")


def build(names: Mapping[Host, str], interface: str) -> None:
    """Make the hosts, none of which hears another yet. This needs `run_isolated`."""
    if not is_isolated():
        raise RuntimeError("an emulated mesh is built only in namespaces of its own")
    _run("mount", "-t", "tmpfs", "tmpfs", "/run")  # where `ip netns` keeps its names
    _run("mount", "-t", "tmpfs", "tmpfs", "/dev/shm")  # so that DDS leaves nothing behind either
    known = ["127.0.0.1 localhost", *(f"{host.address} {name}" for host, name in names.items())]
    Path("/run/hosts").write_text("\n".join(known) + "\n", encoding="ascii")
    _run("mount", "--bind", "/run/hosts", "/etc/hosts")
    commands = ["link set lo up", f"link add {BRIDGE} type bridge mcast_snooping 0"]
    for port, name in enumerate(names.values()):
        commands += [
            f"netns add {name}",
            f"link add port{port} type veth peer name {interface} netns {name}",
            f"link set port{port} addrgenmode none master {BRIDGE} up",
        ]
    _batch("ip", [*commands, f"link set {BRIDGE} addrgenmode none up"])
    _run("nft", "-f", "-", text=_rules(len(names)))
    _batch("tc", [f"qdisc add dev port{port} root handle 1: htb" for port in range(len(names))])
    for host, name in names.items():
        setup = [
            "link set lo up",
            f"address add {host.address}/32 dev {interface}",
            # One frame at a time, or TCP would hand over 64 kB that is lost or queued as one.
            f"link set dev {interface} gso_max_segs 1 up",
            f"ntable change name arp_cache dev {interface} queue 2",  # as a router would set it
            f"route add default dev {interface}",  # the mesh's own routing: ask who is in range
        ]
        _batch("ip", setup, "-netns", name)


def share_channel(hosts: int, mbit: float) -> None:
    """Make the hosts that `build` made take turns on one channel of this rate.

    Every frame that a host sends waits in one queue, before the bridge copies it to its hearers.
    ARP and network control go first, as Wi-Fi's voice class does. Frames never collide.
    """
    _batch("ip", [f"link add {CHANNEL} type ifb", f"link set {CHANNEL} addrgenmode none up"])
    device, rate = f"dev {CHANNEL}", round(mbit * 1e6)
    limit = max(round(QUEUE_SECONDS * rate / 8), LEAST_QUEUE_BYTES)
    lines = [
        f"qdisc add {device} root handle 1: stab overhead {FRAME_OVERHEAD} htb default 3",
        f"class add {device} parent 1: classid 1:1 htb rate {rate}bit quantum 1514",
    ]
    # Each class may borrow all of the channel. Its own rate is next to nothing.
    for number in (2, 3):
        shares = f"rate {LEAST_RATE}bit ceil {rate}bit prio {number} quantum 1514"
        lines += [
            f"class add {device} parent 1:1 classid 1:{number} htb {shares}",
            f"qdisc add {device} parent 1:{number} bfifo limit {limit}",
        ]
    lines += [
        f"filter add {device} parent 1: prio 1 protocol ip u32 match ip tos 0xc0 0xfc flowid 1:2",
        f"filter add {device} parent 1: prio 2 protocol arp u32 match u32 0 0 flowid 1:2",
    ]
    for port in range(hosts):
        redirect = f"u32 match u32 0 0 action mirred egress redirect {device}"
        lines += [
            f"qdisc add dev port{port} ingress",
            f"filter add dev port{port} parent ffff: protocol all {redirect}",
        ]
    _batch("tc", lines)


class Air:
    """Sets the links between the hosts that `build` made, in their order."""

    def __init__(self, top_rate: float = TOP_RATE) -> None:
        self._top_rate = top_rate
        self._losses: dict[tuple[int, int], int] = {}
        self._rates: dict[tuple[int, int], int] = {}

    def set(self, qualities: Array) -> None:
        """Give each pair the rate and loss of its quality, from 0 (out of range) to 1."""
        heard = {(i, j): qualities[i, j] for i, j in np.argwhere(qualities > 0).tolist()}
        losses = {pair: round(WORST_LOSS_PERMILLE * (1 - q) ** 4) for pair, q in heard.items()}
        rates = {
            pair: max(round(q * self._top_rate * 1e6), LEAST_RATE) for pair, q in heard.items()
        }
        if losses != self._losses:
            self._losses = losses
            _run("nft", "-f", "-", text=_pairs(losses))
        # A change of a few percent is not worth the time that it takes.
        changed = {p: r for p, r in rates.items() if abs(r - self._rates.get(p, 0)) > 0.03 * r}
        if changed:
            self._rates |= changed
            _batch("tc", (line for pair, rate in changed.items() for line in _queue(*pair, rate)))


def _rules(ports: int) -> str:
    """Return the rules. ARP and traffic marked as network control get no class, and so no queue."""
    chains = [
        f"chain lose{permille} {{ numgen random mod 1000 >= {permille} accept; drop; }}"
        for permille in range(WORST_LOSS_PERMILLE + 1)
    ]
    classes = ", ".join(f'"port{port}" : 1:{port + 1:x}' for port in range(ports))
    return f"""
        table bridge {BRIDGE} {{
            map pairs {{ type iface_index . iface_index : verdict; }}
            {"; ".join(chains)}
            chain forward {{
                type filter hook forward priority 0; policy drop;
                meta priority set none
                ip dscp != cs6 meta priority set iif map {{ {classes} }}
                iif . oif vmap @pairs
            }}
        }}
    """


def _pairs(losses: Mapping[tuple[int, int], int]) -> str:
    index = {name: number for number, name in socket.if_nameindex()}
    elements = ", ".join(
        f"{index[f'port{sender}']} . {index[f'port{receiver}']} : goto lose{permille}"
        for (sender, receiver), permille in losses.items()
    )
    adding = f"add element bridge {BRIDGE} pairs {{ {elements} }}\n" if losses else ""
    return f"flush map bridge {BRIDGE} pairs\n{adding}"


def _queue(sender: int, receiver: int, rate: int) -> list[str]:
    port, number = f"dev port{receiver}", f"{sender + 1:x}"
    limit = max(round(QUEUE_SECONDS * rate / 8), LEAST_QUEUE_BYTES)
    return [
        f"class replace {port} parent 1: classid 1:{number} htb rate {rate}bit quantum 1514",
        f"qdisc replace {port} parent 1:{number} handle {sender + 2:x}: bfifo limit {limit}",
    ]


def _batch(name: str, lines: Iterable[str], *options: str) -> None:
    _run(name, *options, "-batch", "-", text="\n".join(lines) + "\n")


def _run(name: str, *arguments: str, text: str = "") -> None:
    command = [tool(name) or name, *arguments]
    done = subprocess.run(command, input=text, capture_output=True, text=True, check=False)
    if done.returncode:
        raise InputError(f"the emulated mesh needs what {name} refused: {done.stderr[:400]}")
