"""From launch arguments to a checked description of the run."""

import os
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from algconn_ros.errors import InputError
from algconn_ros.files.bag.writer import new_flight_name
from algconn_ros.files.scenario import load_scenario
from algconn_ros.run import _gazebo_find, autopilots, installed, routers
from algconn_ros.run.arguments import ARGUMENTS, FROM_SCENARIO, choice, flag
from algconn_ros.run.live_page import live_port
from algconn_ros.run.params_file import ParamsFile, read_params_file
from algconn_ros.scenario.base import ROS_NAME
from algconn_ros.scenario.changes import OVERRIDES, with_limits
from algconn_ros.scenario.model import Scenario
from algconn_ros.sim.gazebo.world import _drift_speed

TRACKER_FROM = 20
"""The UAVs from which a tracker saves more processor time than its own process takes."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments with every `auto` decided. `notes` say what was decided, for the user."""

    scenario: Scenario
    sim: str
    role: str
    uav: str
    namespace: str
    discovery: str
    gui: bool
    rviz: bool
    record: Path | None
    flight: str
    notes: tuple[str, ...]
    parameters: ParamsFile = field(default_factory=ParamsFile)
    log_level: str = "info"
    use_sim_time: bool = True
    tracker: bool = False
    team: str = ""
    takeoff: bool = False
    live: int | None = None
    world: Path | None = None


def resolve(given: Mapping[str, str]) -> Settings:
    """Check the arguments and the scenario, or raise `InputError` before anything starts."""
    # The launchers pass their default for `live`. A program that calls this opens no port unasked.
    defaults = {name: default for name, (default, _) in ARGUMENTS.items()} | {"live": "none"}
    arguments = defaults | dict(given)
    namespace, parameters = checked_namespace(arguments["namespace"]), _parameters(arguments)
    limits, file_notes = parameters.limits(namespace)
    scenario = _scenario(arguments, limits)
    role = choice(arguments, "role", "all", "ground", "agent", "simulator", *routers.ROLES)
    uav = "" if arguments["uav"] == "all" else scenario.names[scenario.row(arguments["uav"])]
    if uav and role not in ("agent", *routers.ROLES):
        raise InputError("uav:= needs role:=agent, router or radio")
    team = "" if arguments["team"] == "none" else arguments["team"]
    routers.check_role(scenario, role, uav, team)
    vehicle_notes = autopilots.check_arguments(arguments, scenario)
    sim, why = _simulator(arguments, role, scenario)
    if sim == "gazebo" and scenario.control.drift_speed is None:
        control = scenario.control.model_copy(update={"drift_speed": _drift_speed(scenario)})
        scenario = scenario.model_copy(update={"control": control})
    length = f"{scenario.duration:g} s" if scenario.duration else "until Ctrl-C"
    if role not in ("all", "ground"):
        length = f"{uav or team or role} only, until Ctrl-C"
    notes = [f"{scenario.name}: {len(scenario.uavs)} UAVs, {length}", f"sim:={sim}{why}"]
    notes += file_notes + vehicle_notes
    asked = choice(arguments, "discovery", "auto", "localhost", "subnet")
    notes += routers.transport_notes(scenario, role, asked)
    on_air = routers.on_air(scenario, role)
    discovery = "LOCALHOST" if on_air else _discovery(asked)
    if on_air and sim != "none":
        raise InputError("the air link keeps wall time: leave out sim:=")
    if not on_air and (sim == "none" or role != "all") and discovery == "LOCALHOST":
        notes.append("discovery is limited to this computer; discovery:=subnet reaches others")
    use_sim_time = _switch(arguments, "use_sim_time", sim != "none")
    if sim != "none" and not use_sim_time and scenario.simulation.speed != 1:
        raise InputError("use_sim_time:=false needs speed:=1, for the nodes to keep pace")
    gui = flag(arguments, "gui") and sim == "gazebo"
    if gui and not installed.has_display():
        gui = False
        notes.append("there is no display, so Gazebo runs without its window")
    if flag(arguments, "rviz") and not installed.ros_executable(*installed.RVIZ):
        raise InputError("rviz:=true needs RViz: sudo apt-get install ros-jazzy-rviz2")
    world = _world(arguments["world"], sim, notes)
    if scenario.simulation.model and sim == "builtin":
        notes.append("simulation.model is for Gazebo; the built-in simulator does not use it")
    flight, on_ground = new_flight_name(), role in ("all", "ground")
    return Settings(
        scenario=scenario,
        sim=sim,
        role=role,
        uav=uav,
        team=team,
        namespace=namespace,
        discovery=discovery,
        gui=gui,
        rviz=flag(arguments, "rviz"),
        record=_log_folder(arguments["record"], flight) if on_ground else None,
        flight=flight,
        notes=tuple(notes),
        parameters=parameters,
        log_level=choice(arguments, "log_level", "debug", "info", "warn", "error", "fatal"),
        use_sim_time=use_sim_time,
        tracker=_switch(arguments, "tracker", len(scenario.uavs) >= TRACKER_FROM),
        takeoff=flag(arguments, "takeoff"),
        live=live_port(arguments["live"], simulated=sim != "none") if on_ground else None,
        world=world,
    )


def _switch(arguments: Mapping[str, str], name: str, auto: bool) -> bool:
    """Return the value of an argument that is true, false or auto."""
    given = choice(arguments, name, "auto", "true", "false", "1", "0")
    return auto if given == "auto" else flag(arguments, name)


def _parameters(arguments: Mapping[str, str]) -> ParamsFile:
    if arguments["params_file"].strip().lower() in ("none", ""):
        return ParamsFile()
    return read_params_file(Path(arguments["params_file"]).expanduser())


def _scenario(arguments: Mapping[str, str], limits: Mapping[str, object]) -> Scenario:
    """Return the scenario. An argument wins over the parameter file, and that over the scenario."""
    overrides = {name: arguments[name] for name in OVERRIDES if arguments[name] != FROM_SCENARIO}
    scenario = load_scenario(arguments["scenario"], overrides)
    limits = {name: value for name, value in limits.items() if name not in overrides}
    if not limits:
        return scenario
    try:
        return scenario.model_copy(update={"network": with_limits(scenario, limits)})
    except InputError as error:
        raise InputError(f"{arguments['params_file']}: {error}") from None


def _simulator(arguments: Mapping[str, str], role: str, scenario: Scenario) -> tuple[str, str]:
    """Return the simulator, and why `auto` took it."""
    sim = choice(arguments, "sim", "auto", "builtin", "gazebo", "none")
    if sim == "none" or role not in ("all", "simulator"):  # then it only picks the clock
        return ("none" if sim == "auto" else sim), ""
    vehicles = scenario.vehicles
    if vehicles.profile == "mavlink":
        return "none", " (autopilots on MAVLink)"
    shifted = any(any(uav.origin) for uav in scenario.uavs)
    if (vehicles.pose_type, vehicles.command) != ("odometry", "velocity") or shifted:
        raise InputError(
            "this scenario is for your own vehicles: add sim:=none. The simulators send odometry "
            "in the common frame and take velocities"
        )
    if sim == "gazebo":
        return sim, f" (gz-sim {installed._gazebo().version})"
    if sim == "builtin":
        return sim, ""
    missing = installed.missing_for_gazebo()
    if missing and _gazebo_find.in_the_checkout():  # a plain run is the same before and after that
        return "builtin", " (sim:=gazebo flies in this checkout's Gazebo)"
    return ("builtin", f" (not installed: {missing})") if missing else ("gazebo", " (installed)")


def _world(given: str, sim: str, notes: list[str]) -> Path | None:
    if given.strip().lower() in ("none", ""):
        return None
    if sim != "gazebo":  # no error, since a launch file that includes ours may have its own `world`
        notes.append(f"world:={given} is for Gazebo, and is not used with sim:={sim}")
        return None
    return Path(given).expanduser().absolute()


def checked_namespace(given: str) -> str:
    """Return the namespace with a leading slash; "" for the root."""
    tokens = [token for token in given.split("/") if token]
    if not all(ROS_NAME.fullmatch(token) for token in tokens):
        raise InputError(f"namespace:={given} may hold only letters, digits, '_' and '/'")
    return "".join(f"/{token}" for token in tokens)


def _discovery(given: str) -> str:
    """Return the value for ROS_AUTOMATIC_DISCOVERY_RANGE."""
    if given != "auto":
        return given.upper()
    inherited = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    # Sourcing a ROS distribution sets SUBNET by itself, so there it is not the user's wish.
    return "LOCALHOST" if inherited == "SUBNET" and os.environ.get("ROS_DISTRO") else inherited


def _log_folder(given: str, flight: str) -> Path | None:
    if given.strip().lower() in ("none", "false", ""):
        return None
    automatic = given.strip().lower() in ("auto", "true")
    folder = (Path("flights", flight) if automatic else Path(given).expanduser()).absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"cannot record in {folder}: {error.strerror}. Give record:=DIR or record:=none"
        ) from None
    return folder
