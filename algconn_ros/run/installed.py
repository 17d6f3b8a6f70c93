"""What this computer has installed."""

import functools
import os
import shutil
import subprocess
from pathlib import Path

BRIDGE = ("ros_gz_bridge", "parameter_bridge")
RVIZ = ("rviz2", "rviz2")


def ros_executable(package: str, name: str) -> Path | None:
    """Return the path of a ROS package's program, if a sourced workspace has it."""
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        if os.access(path := Path(prefix, "lib", package, name), os.X_OK):
            return path
    return None


@functools.cache
def harmonic_version() -> str | None:
    """Return the version of gz-sim 8 (Harmonic) or else 9 (Ionic), if one is installed."""
    if not shutil.which("gz"):
        return None
    try:
        answer = subprocess.run(
            ["gz", "sim", "--versions"], capture_output=True, text=True, timeout=30, check=False
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return min((word for word in answer.stdout.split() if word[:2] in ("8.", "9.")), default=None)


def missing_for_gazebo() -> str:
    """Return in words what a Gazebo flight lacks here; "" if nothing."""
    missing = []
    if not harmonic_version():
        missing.append("Gazebo Harmonic (`gz sim` version 8, or 9)")
    if not ros_executable(*BRIDGE):
        missing.append("ros_gz_bridge")
    return " and ".join(missing)


def has_display() -> bool:
    """Say whether a window can open."""
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
