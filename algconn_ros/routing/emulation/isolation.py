"""Runs a command with a network, mounts and process numbers of its own, which end with it."""

import os
import shutil
import signal
import subprocess
from collections.abc import Sequence

from algconn_ros.errors import InputError
from algconn_ros.tether import tethered

LIFELINE = "ALGCONN_MESH_LIFELINE"
"""The variable that names a pipe inside. The pipe ends when the command should."""
TOOLS = {"unshare": "util-linux", "ip": "iproute2", "tc": "iproute2", "nft": "nftables"}


def tool(name: str) -> str | None:
    """Return a tool's path. An ordinary user's PATH lacks the folders of `tc` and `nft`."""
    return shutil.which(name) or shutil.which(name, path="/usr/sbin:/sbin")


def cannot_isolate() -> str:
    """Return why this computer cannot hold an emulated mesh; "" if it can."""
    if missing := sorted({package for name, package in TOOLS.items() if not tool(name)}):
        return f"the emulated mesh needs more tools: sudo apt-get install {' '.join(missing)}"
    trial = [*_unshare(), str(tool("ip")), "link", "add", "type", "bridge"]
    if refusal := subprocess.run(trial, capture_output=True, text=True, check=False).stderr:
        return f"this user may not make network namespaces ({refusal.strip()}); try as root"
    return ""


def run_isolated(command: Sequence[str]) -> int:
    """Run a command as the first process of new namespaces, and return its exit status.

    However it ends, the kernel then ends every process inside and removes the network.
    """
    if reason := cannot_isolate():
        raise InputError(reason)
    inner_end, our_end = os.pipe()
    with os.fdopen(our_end, "wb") as lifeline:
        # `unshare` passes no signal on, so a pipe does.
        before = {
            number: signal.signal(number, lambda number, frame: lifeline.close())
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        }
        try:
            return subprocess.call(
                tethered([*_unshare(), *command], "KILL"),
                env=os.environ | {LIFELINE: str(inner_end)},
                pass_fds=[inner_end],
            )
        finally:
            os.close(inner_end)
            for number, handler in before.items():
                signal.signal(number, handler)


def is_isolated() -> bool:
    """Say whether this is the process that `run_isolated` started."""
    return os.getpid() == 1 and LIFELINE in os.environ


def wait_for_stop() -> None:
    """Inside, return when a signal has come to the process outside."""
    os.read(int(os.environ[LIFELINE]), 1)


def _unshare() -> list[str]:
    as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
    return ["unshare", *as_root, "--net", "--mount", "--pid", "--mount-proc", "--kill-child"]
