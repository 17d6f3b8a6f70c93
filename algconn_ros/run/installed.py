"""What this computer has installed."""

import functools
import os
from pathlib import Path

from algconn_ros.errors import InputError
from algconn_ros.run import _gazebo_find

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
    """Return the version of the system's gz-sim: 8 (Harmonic) if it is there, or else 9 or 10."""
    gazebo = _gazebo_find.on_the_system()
    return gazebo.version if gazebo else None


def missing_for_gazebo() -> str:
    """Return in words what the system lacks for a flight in its own Gazebo; "" if nothing."""
    gazebo = _gazebo_find.on_the_system()
    if gazebo is None:
        return "Gazebo Harmonic (`gz sim` version 8, or 9 or 10)"
    try:
        if not ros_executable(*BRIDGE):
            gazebo.pipe()
    except InputError as error:
        return f"ros_gz_bridge, since {error}"
    return ""


def _gazebo() -> _gazebo_find.Gazebo:
    """Return the Gazebo for `sim:=gazebo`: the system's if it can fly, or else the checkout's."""
    missing = missing_for_gazebo()
    gazebo = _gazebo_find.in_the_checkout() if missing else _gazebo_find.on_the_system()
    if gazebo is None:
        raise _gazebo_find.NoGazeboError(
            f"sim:=gazebo needs {missing}. In a checkout, `scripts/setup --gazebo` installs it; on "
            "a stock Jazzy, `sudo apt-get install ros-jazzy-ros-gz`. sim:=builtin needs nothing"
        )
    return gazebo


def has_display() -> bool:
    """Say whether a window can open."""
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
