"""Hosts as network namespaces on one bridge. Use it only inside `ISOLATE`, never on a real host."""

import json
import shutil
import subprocess

ISOLATE = ("unshare", "--net", "--mount", "--map-root-user")
"""Runs a command with a network and mounts of its own, which vanish when it ends."""
BRIDGE_ADDRESS = "10.77.0.1"


def cannot_isolate() -> str:
    """Return why this machine cannot make test hosts; "" if it can."""
    if not all(map(shutil.which, ("unshare", "ip", "nft"))):
        return "needs iproute2 and nftables"
    trial = subprocess.run([*ISOLATE, "ip", "link", "add", "type", "bridge"], capture_output=True)
    return "this user may not make network namespaces" if trial.returncode else ""


def on(host: str) -> list[str]:
    """Return the words that run a command on a host."""
    return ["ip", "netns", "exec", host]


def build(hosts: list[str], loss_percent: int) -> None:
    """Join the hosts to a bridge. Each drops this share of the UDP packets that reach it."""
    links = json.loads(_run("ip -json link"))
    if any("UP" in link["flags"] for link in links):
        raise RuntimeError("this is not a fresh network namespace")
    _run("mount -t tmpfs tmpfs /run")  # where `ip netns` keeps its names
    _run("ip link add switch type bridge mcast_snooping 0")
    _bring_up([], "switch", BRIDGE_ADDRESS)
    for number, host in enumerate(hosts, 2):
        _run(f"ip netns add {host}")
        _run(f"ip link add to-{host} type veth peer name eth0 netns {host}")
        _run(f"ip link set to-{host} master switch up")
        _bring_up(on(host), "eth0", f"10.77.0.{number}")
        _drop(on(host), loss_percent)


def connect(host: str, connected: bool) -> None:
    """Partition a host from the others, or join it again. Its interface stays up."""
    _run(f"ip link set to-{host} {'master switch' if connected else 'nomaster'}")


def measured_loss(host: str) -> float:
    """Return the share of the arriving UDP packets that a host has dropped."""
    listing = json.loads(_run("nft --json list ruleset", on(host)))["nftables"]
    parts = [part for item in listing for part in item.get("rule", {}).get("expr", [])]
    arrived, dropped = (part["counter"]["packets"] for part in parts if "counter" in part)
    return float(dropped / arrived)


def _bring_up(prefix: list[str], device: str, address: str) -> None:
    for command in (
        "link set lo up",
        f"addr add {address}/24 dev {device}",
        f"link set {device} up",
    ):
        _run(f"ip {command}", prefix)
    _run(f"ip route add 224.0.0.0/4 dev {device}", prefix)


def _drop(prefix: list[str], percent: int) -> None:
    rule = f"iifname eth0 meta l4proto udp counter numgen random mod 100 < {percent} counter drop"
    rules = f"table inet loss {{ chain in {{ type filter hook input priority 0; {rule}; }}; }}"
    subprocess.run([*prefix, "nft", "-f", "-"], input=rules, text=True, check=True)


def _run(command: str, prefix: list[str] | None = None) -> str:
    return subprocess.check_output([*(prefix or []), *command.split()], text=True)
