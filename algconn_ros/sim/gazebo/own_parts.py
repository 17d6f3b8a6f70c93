"""Puts a user's own vehicle model into our world, or our models into a user's own world."""

from collections.abc import Callable
from copy import deepcopy
from xml.etree.ElementTree import Element, SubElement

from algconn_ros.errors import InputError

GROUND = "the-ground"
LONGEST_STEP = 0.004
"""Seconds: the step of our own world. The quadrotor's attitude loop is tuned for no more."""

_MULTICOPTER, _KINEMATIC = "MulticopterVelocityControl", "VelocityControl"


def with_own_vehicles(world: Element, model: Element, names: tuple[str, ...]) -> None:
    """Replace each UAV in our `world` by a copy of `model`, wired to the bridge's topics."""
    if not any(_system(plugin) in (_MULTICOPTER, _KINEMATIC) for plugin in model.findall("plugin")):
        raise InputError(f"the model needs Gazebo's system {_MULTICOPTER} or {_KINEMATIC}")
    standing = model.findtext("pose", "").split()[2:3]
    try:
        height = float(standing[0]) if standing else 0.0
    except ValueError:
        raise InputError("the model's <pose> is not six numbers") from None
    for ours in [each for each in world.findall("model") if each.get("name") in names]:
        name, theirs = ours.attrib["name"], deepcopy(model)
        theirs.set("name", name)
        for plugin in theirs.findall("plugin"):
            if _system(plugin) == "OdometryPublisher":
                theirs.remove(plugin)
            elif _system(plugin) == _MULTICOPTER:
                _set(plugin, "commandSubTopic", "cmd_vel")
                _set(plugin, "robotNamespace", name)
            elif _system(plugin) == _KINEMATIC:
                _set(plugin, "topic", f"/{name}/cmd_vel")
        for namespace in theirs.iter("robotNamespace"):
            namespace.text = name
        east, north, up = ours.findtext("pose", "").split()[:3]
        _set(theirs, "pose", f"{east} {north} {float(up) + height} 0 0 0")
        theirs.extend(
            each for each in ours.findall("plugin") if _system(each) == "OdometryPublisher"
        )
        world.remove(ours)
        world.append(theirs)


def into_own_world(ours: Element, theirs: Element, note: Callable[[str], None]) -> None:
    """Add our vehicles and teams to `theirs`, with what they need. Its ground stays its own."""
    taken = {each.get("name") for each in theirs.findall("model")}
    taken |= {(each.text or "").strip() for each in theirs.findall("include/name")}
    models = [each for each in ours.findall("model") if each.get("name") != GROUND]
    for name in sorted(taken & {model.get("name") for model in models}, key=str):
        raise InputError(f"the world has a model called {name!r}, as the scenario does: remove it")
    theirs.extend(models)
    systems = set(map(_system, theirs.findall("plugin")))
    theirs.extend(each for each in ours.findall("plugin") if _system(each) not in systems)
    _add_window(ours, theirs)
    if (wind := ours.find("wind")) is not None:
        if theirs.find("wind") is not None:
            note("the scenario's wind replaces the world's")
        _set(theirs, "wind", "").extend(wind)
    if theirs.find("physics") is None:
        theirs.extend(ours.findall("physics"))
    for physics in theirs.findall("physics"):
        _set(physics, "real_time_factor", ours.findtext("physics/real_time_factor", "1"))
        try:
            step = float(physics.findtext("max_step_size", "0"))
        except ValueError:
            raise InputError("the world's <max_step_size> is not a number") from None
        if step > LONGEST_STEP:
            _set(physics, "max_step_size", str(LONGEST_STEP))
            note(f"the world's step of {step:g} s is cut to {LONGEST_STEP:g} s, for the vehicles")


def _add_window(ours: Element, theirs: Element) -> None:
    """Give a world our window, or to a window of its own what the drawing of the network needs."""
    gui = theirs.find("gui")
    gui = SubElement(theirs, "gui") if gui is None else gui
    has = {plugin.get("filename") for plugin in gui.findall("plugin")}
    for plugin in ours.findall("gui/plugin"):
        if not has or plugin.get("filename") in {"MarkerManager", "CameraTracking"} - has:
            gui.append(plugin)


def _system(plugin: Element) -> str:
    return plugin.get("name", "").rpartition("::")[2]


def _set(parent: Element, tag: str, text: str) -> Element:
    """Give `parent` one child of this tag, which holds only this text."""
    for old in parent.findall(tag):
        parent.remove(old)
    child = SubElement(parent, tag)
    child.text = text
    return child
