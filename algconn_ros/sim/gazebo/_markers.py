"""Turns each frame's shapes into the changes that the window's markers need."""

import itertools
from collections.abc import Collection, Hashable, Mapping

from algconn_ros.sim.gazebo._lettering import lettering
from algconn_ros.sim.gazebo._scene import Shape

NAMESPACE = "backbone"
_XYZ = "{{x:{:.3f} y:{:.3f} z:{:.3f}}}"
_ATTITUDE = "{{w:{:.5f} x:{:.5f} y:{:.5f} z:{:.5f}}}"


class Markers:
    """Works from the ids that the window lists, so a lost frame or a new window mends itself."""

    def __init__(self) -> None:
        self._ids: dict[Hashable, int] = {}
        self._numbers = itertools.count(1)  # Gazebo takes 0 for "any"
        self._receipt = 0

    def shown(self, listed: Collection[int]) -> bool:
        """Say whether the window has drawn the last frame. A hidden one would only pile them up."""
        return self._receipt in listed

    def frame(self, shapes: Mapping[tuple[str, ...], Shape], listed: Collection[int]) -> str:
        """Return a Marker_V, in protobuf's text form, that makes the window show these shapes."""
        # Colour and letters are sent once, so a shape whose own have changed is a new marker.
        looks = {(key, shape.colour, shape.text): shape for key, shape in shapes.items()}
        self._ids = {look: self._ids.get(look) or next(self._numbers) for look in looks}
        changes = {
            self._ids[look]: _marker(shape, new=self._ids[look] not in listed)
            for look, shape in looks.items()
        }
        changes |= {number: "action:DELETE_MARKER" for number in listed if number not in changes}
        self._receipt = next(self._numbers)
        changes[self._receipt] = f"type:BOX scale{_XYZ.format(0.001, 0.001, 0.001)}"
        return " ".join(
            f'marker{{ns:"{NAMESPACE}" id:{number} {change}}}' for number, change in changes.items()
        )


def _marker(shape: Shape, *, new: bool) -> str:
    position, attitude = _XYZ.format(*shape.position), _ATTITUDE.format(*shape.attitude)
    text = f"type:{shape.kind} pose{{position{position} orientation{attitude}}}"
    text += f" scale{_XYZ.format(*(max(side, 0.001) for side in shape.scale))}"
    if new:  # it glows, so that its colour is the same from every side
        colour = "{{r:{} g:{} b:{} a:1}}".format(*shape.colour)
        text += f" material{{diffuse{{a:1}} emissive{colour}}}"
    if new and shape.text:
        text += "".join(
            f" point{_XYZ.format(0, -right, up)}" for right, up in lettering(shape.text)
        )
    return text
