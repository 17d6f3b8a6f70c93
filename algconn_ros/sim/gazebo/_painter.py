"""Keeps the markers of Gazebo's window up to date, one request at a time and never waiting."""

import math
import queue
from collections.abc import Callable

import numpy as np
from transforms3d.euler import euler2quat

from algconn_ros.scenario.model import Scenario
from algconn_ros.sim.gazebo._camera import first_pose
from algconn_ros.sim.gazebo._markers import NAMESPACE, Markers
from algconn_ros.sim.gazebo._scene import Camera, Scene

CAMERA_TOPIC = "/gui/camera/pose"
PERIOD = 0.04
"""Wall seconds between steps. A frame takes two, which about keeps up with the positions."""
ABSENT_SECONDS = 90.0
"""Wall seconds in which even a slow computer has opened the window."""


class Painter:
    """Call `step` every `PERIOD`. `hear` takes the lines of `gz_pipe`, on any thread."""

    def __init__(self, scenario: Scenario, send: Callable[..., None], wall: float) -> None:
        self.scene = Scene(scenario)
        self._send, self._markers = send, Markers()
        pose = first_pose(scenario)
        self._camera = Camera(np.array(pose[:3]), tuple(euler2quat(*pose[3:])))
        self._answers: queue.SimpleQueue[tuple[str, list[str]]] = queue.SimpleQueue()
        self._answers.put(("failed", []))  # as if after a request, so that the first step makes one
        self._delivered = False
        self._deadline = wall + ABSENT_SECONDS

    def hear(self, first: str, words: list[str]) -> None:
        """Take an answer, or the camera's pose."""
        if first == CAMERA_TOPIC:
            *position, x, y, z, w = numbers = list(map(float, words))
            if math.isfinite(sum(numbers)):
                self._camera = Camera(np.array(position), (w, x, y, z))
        elif first in ("listed", "drawn", "failed"):
            self._answers.put((first, words))

    def step(self, wall: float) -> str:
        """Make the next request, if the last is answered. Return a warning, or ""."""
        if not self._answers.empty():
            answer, words = self._answers.get()
            listed = set(map(int, words))
            if answer != "listed":
                self._delivered = answer == "drawn"
            else:
                self._deadline = math.inf
            if answer == "listed" and (not self._delivered or self._markers.shown(listed)):
                shapes = self.scene.shapes(self._camera, wall)
                self._send("draw", self._markers.frame(shapes, listed))
            else:
                self._send("list", NAMESPACE)
        if wall < self._deadline:
            return ""
        self._deadline = math.inf
        return "no Gazebo window takes the network's links; rviz:=true and the live page show them"
