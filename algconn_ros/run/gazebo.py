"""The files and the environment of a flight in Gazebo."""

import fcntl
import os
from collections.abc import Callable
from itertools import count
from pathlib import Path
from xml.etree import ElementTree

from algconn_ros.errors import InputError
from algconn_ros.files.sdf import read_sdf, sdf_file
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.terrain import ground_of
from algconn_ros.sim.gazebo.ground import TOLERANCE, as_obj, ground_mesh
from algconn_ros.sim.gazebo.own_parts import into_own_world, with_own_vehicles
from algconn_ros.sim.gazebo.world import flown_area, world_sdf

Note = Callable[[str], None]
_PARTITION_FILE = "gz_partition"
_QUIET_INTERRUPT = 'trap("INT") { exit!(0) }\n'
"""`gz` is a Ruby script. Until Gazebo sets its own handler, Ctrl-C would print a backtrace."""


def environment(
    scenario: Scenario, world: Path | None, namespace: str, folder: Path, note: Note, gz: str = "gz"
) -> dict[str, str]:
    """Return what keeps this flight's Gazebo to itself, and lets it find the user's files."""
    partition = _claim_partition(namespace, folder)
    note(f"to reach this Gazebo: GZ_IP=127.0.0.1 GZ_PARTITION={partition} {gz} topic -l")
    values = {"GZ_IP": "127.0.0.1", "GZ_PARTITION": partition}
    if " " not in str(folder):  # Ruby would split its options there
        (folder / "quiet.rb").write_text(_QUIET_INTERRUPT, encoding="ascii")
        values["RUBYOPT"] = f"{os.environ.get('RUBYOPT', '')} -r{folder / 'quiet.rb'}".strip()
    # model://NAME is looked for in these folders.
    folders = [world.parent, world.parent / "models"] if world else []
    if scenario.simulation.model:
        folders.append(sdf_file(Path(scenario.simulation.model)).parent.parent)
    if folders:
        paths = [*map(str, folders), os.environ.get("GZ_SIM_RESOURCE_PATH", "")]
        values["GZ_SIM_RESOURCE_PATH"] = os.pathsep.join(filter(None, paths))
    return values


def world_text(scenario: Scenario, world: Path | None, folder: Path, note: Note) -> str:
    """Return the SDF to fly in: ours or the user's `world`, with the scenario's vehicles."""
    text = world_sdf(scenario, "" if world else _write_ground(scenario, folder, note))
    if not (world or scenario.simulation.model):
        return text
    ElementTree.register_namespace("gz", "http://gazebosim.org/schema")  # Gazebo needs this prefix
    root = ElementTree.fromstring(text)
    ours = root[0]
    if scenario.simulation.model:
        path = sdf_file(Path(scenario.simulation.model))
        model = read_sdf(path, "model")[1]
        try:
            with_own_vehicles(ours, model, scenario.names)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    if world:
        root, theirs = read_sdf(world, "world")
        try:
            into_own_world(ours, theirs, note)
        except InputError as error:
            raise InputError(f"{world}: {error}") from None
        ground = "the scenario's terrain" if scenario.terrain else "level, at the height 0"
        note(f"flying in {world.name}: its ground must be {ground}; UAVs do not see its obstacles")
    return ElementTree.tostring(root, "unicode")


def _write_ground(scenario: Scenario, folder: Path, note: Note) -> str:
    """Write the terrain's mesh and return its file; "" on flat ground."""
    if (ground := ground_of(scenario, true=True)) is None:
        return ""
    vertices, faces, error = ground_mesh(ground, flown_area(scenario))
    if error > 2 * TOLERANCE:
        note(f"Gazebo's ground is up to {error:.1f} m off the terrain, so a landing may not count")
    (folder / "ground.obj").write_text(as_obj(vertices, faces), encoding="ascii")
    return str(folder / "ground.obj")


def _claim_partition(namespace: str, folder: Path) -> str:
    """Return a partition that no other flight on this computer has, as near the user's as can be.

    Two worlds in one partition would share their names, their topics and their clock. A claim is a
    file in the run's folder, so it ends with the run.
    """
    wanted = os.environ.get("GZ_PARTITION")
    if not wanted:
        return folder.name
    wanted += namespace.replace("/", "_")
    lock = os.open(folder.parent, os.O_RDONLY)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX)
        taken = set(map(_claimed, folder.parent.glob(f"algconn_*/{_PARTITION_FILE}")))
        names = (f"{wanted}_{number}" if number > 1 else wanted for number in count(1))
        partition = next(name for name in names if name not in taken)
        (folder / _PARTITION_FILE).write_text(partition, encoding="utf-8")
    finally:
        os.close(lock)
    return partition


def _claimed(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8")
    except OSError:  # that run has just ended
        return ""
