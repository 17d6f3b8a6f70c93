"""The launch arguments, shared by `ros2 launch` and `algconn up`. Importing this is cheap."""

import difflib
import re
from collections.abc import Iterable, Mapping

from algconn_ros.errors import InputError

FROM_SCENARIO = "scenario"
"""The default of an argument that replaces a setting of the scenario."""

ARGUMENTS: dict[str, tuple[str, str]] = {
    "scenario": ("default", "a shipped name or a YAML file; the other arguments override it"),
    "sim": ("auto", "builtin, gazebo, none (your own vehicles), or auto: Gazebo if installed"),
    "uavs": (FROM_SCENARIO, "a count, giving the names uav1 ... uavN"),
    "links": (FROM_SCENARIO, "the most links"),
    "max_diameter": (FROM_SCENARIO, "the most hops between two UAVs, or none"),
    "max_power": (FROM_SCENARIO, "the most for the sum of gain * distance^2, or none"),
    "max_degree": (FROM_SCENARIO, "the most links at one UAV, or none"),
    "survivable": (FROM_SCENARIO, "true: no single link failure may split the backbone"),
    "method": (FROM_SCENARIO, "as `algconn solve --method`, or an installed plug-in"),
    "time_limit": (FROM_SCENARIO, "seconds for one solve"),
    "warm_start": (FROM_SCENARIO, "false: only that method chooses links, with no k-opt first"),
    "duration": (FROM_SCENARIO, "seconds of scenario time; 0 runs until Ctrl-C"),
    "speed": (FROM_SCENARIO, "simulated seconds per second, up to 10"),
    "seed": (FROM_SCENARIO, "seeds the noise, the gusts and the solvers"),
    "record": ("auto", "a folder for the flight log; auto makes one under ./flights; none"),
    "gui": ("true", "whether Gazebo opens its window"),
    "world": ("none", "your own Gazebo world (SDF), to which the vehicles are added"),
    "live": ("simulated", "the live page: a port, auto (a free one), none; simulated: auto if so"),
    "rviz": ("false", "whether to open RViz"),
    "role": ("all", "what this computer runs: all, ground, agent, router, radio or simulator"),
    "uav": ("all", "with role:=agent, router or radio, the UAV that this computer is on"),
    "team": ("none", "with role:=router, the team that this computer is with, or ground"),
    "namespace": ("/", "a ROS namespace, so that two swarms can share a network"),
    "discovery": ("auto", "localhost, subnet (other computers too), or auto: see docs/hosts.md"),
    "takeoff": ("false", "true arms MAVLink vehicles and takes off, once their checks pass"),
    "params_file": ("none", "a ROS parameter file, as `ros2 param dump` writes; arguments win"),
    "log_level": ("info", "debug, info, warn, error or fatal"),
    "use_sim_time": ("auto", "true follows /clock; auto does so unless sim:=none"),
    "tracker": ("auto", "true gathers the poses in one node for the ground; auto: in large swarms"),
}
"""Each argument's default and description."""

_OTHER_NAMES = {
    "gui:=false": r"headless|nogui|serveronly",
    "gui": r"(?:use|show|with|gz|gazebo)gui",
    "rviz": r"(?:use|show|with|launch|start|open)rviz2?|rviz2",
    "uavs": r"n|count|(?:n|num|number|numberof)?(?:uav|drone|robot|vehicle|agent)s?(?:count|num)?",
    "world": r"(?:gz|gazebo)?world(?:file|name|path|sdf)?(?:file)?",
    "sim": r"simulator|simulation|usesim|(?:use)?gazebo",
    "scenario": r"config|configfile|scenariofile|mission",
    "namespace": r"ns|robotnamespace",
    "speed": r"rtf|realtimefactor|speedup|simspeed",
    "record": r"bag|rosbag|recordbag|logdir",
    "duration": r"time|seconds|runtime",
}
"""What other launch files call an argument of ours, in lower case and without underscores."""


def parse_assignments(words: Iterable[str]) -> dict[str, str]:
    """Return the arguments in words of the form name:=value."""
    given = {}
    for word in words:
        name, assigns, value = word.partition(":=")
        if not assigns:
            raise InputError(f"{word!r} is not of the form name:=value")
        if name not in ARGUMENTS:
            raise InputError(misspelt(name, cutoff=0))
        given[name] = value
    return given


def misspelt(name: str, cutoff: float) -> str:
    """Return a complaint if `name` is no argument but this similar (0 to 1) to one; else ""."""
    if name in ARGUMENTS:
        return ""
    plain = re.sub("[-_]", "", name.lower())
    meant = [ours for ours, others in _OTHER_NAMES.items() if re.fullmatch(others, plain)]
    for nearest in meant or difflib.get_close_matches(name.lower(), ARGUMENTS, 1, cutoff):
        return f"unknown argument {name!r}; the nearest valid one is {nearest!r}"
    return ""


def choice(arguments: Mapping[str, str], name: str, *choices: str) -> str:
    """Return an argument's value, which must be one of `choices` in any letter case."""
    value = arguments[name].strip().lower()
    if value not in choices:
        raise InputError(f"{name}:={arguments[name]} is not one of {', '.join(choices)}")
    return value


def flag(arguments: Mapping[str, str], name: str) -> bool:
    """Return a true-or-false argument's value."""
    return choice(arguments, name, "true", "false", "1", "0") in ("true", "1")
