"""Whether this process may change routes."""

from pathlib import Path

NEEDS_PRIVILEGE = (
    "a router changes the kernel's routes, which needs the capability CAP_NET_ADMIN: run it as "
    "root, with AmbientCapabilities=CAP_NET_ADMIN under systemd, or with --cap-add NET_ADMIN in a "
    "container"
)
_CAP_NET_ADMIN = 12


def may_route() -> bool:
    """Say whether this process has CAP_NET_ADMIN."""
    lines = Path("/proc/self/status").read_text(errors="replace").splitlines()
    mask = next(line.split()[1] for line in lines if line.startswith("CapEff:"))
    return bool(int(mask, 16) >> _CAP_NET_ADMIN & 1)
