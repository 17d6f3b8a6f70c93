"""What Gazebo's window shows of the network: balls, rods and labels.

Sizes are angles at the camera, so everything is as easy to see over a valley as over a field.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from transforms3d.quaternions import quat2mat

from algconn_ros.backbone.messages import SwarmView
from algconn_ros.backbone.monitoring.status import NOT_HEARD
from algconn_ros.backbone.plan import Plan, edges_of
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.terrain import ground_of
from algconn_ros.sim.gazebo._lettering import lettering

Colour = tuple[float, float, float]
WHITE, DARK, GREY = (1.0, 1.0, 1.0), (0.01, 0.01, 0.015), (0.35, 0.35, 0.35)
BLUE, RED, GREEN, AMBER = (0.0, 0.45, 1.0), (1.0, 0.0, 0.0), (0.1, 0.9, 0.1), (1.0, 0.5, 0.0)

PIXEL = 0.001
"""Radians: about one pixel of the window as it opens. The sizes below count these."""
UAV, TEAM, LINK, FAILED_LINK, TEAM_LINK, STALK, LETTERS = 17, 17, 4, 6, 2.5, 1.3, 14
VEHICLE = 0.4
"""Metres. From so near that its ball would be smaller, the quadrotor itself is shown."""
SEEN_SECONDS = 5.0
"""A repair takes milliseconds, so its failed link stays red for this long after it. The seconds
must pass both on the wall and in the world, which may be fast, slow or paused."""
STALE_SECONDS = 3.0
"""Simulated seconds without a status, a dozen in a row, after which no link is vouched for."""


class Shape(NamedTuple):
    """A marker. `kind` is one of Gazebo's, and `attitude` a quaternion (w, x, y, z)."""

    kind: str
    colour: Colour
    position: Array
    scale: tuple[float, float, float]
    attitude: tuple[float, ...] = (1.0, 0.0, 0.0, 0.0)
    text: str = ""


class Camera(NamedTuple):
    """It looks along its x axis, with z up."""

    position: Array
    attitude: tuple[float, ...]

    def pixel(self, at: Array) -> float:
        """Return the metres that a pixel covers at a place."""
        return PIXEL * max(math.dist(at, self.position), 1.0)


class Scene:
    """Hears the monitor's status and the true positions, and returns the shapes to draw."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._ground = scenario, ground_of(scenario, true=True)
        self._truth: SwarmView | None = None
        self._links: set[tuple[str, str]] = set()
        self._down: set[tuple[str, str]] = set()
        self._planned: set[tuple[str, str]] = set()
        self._red: dict[tuple[str, str], Array | None] = {}  # with the time of its repair
        self._silent: set[str] = set()
        self._serving: dict[str, str | None] = {}
        self._whole = self._joined = False
        self._time = self._status_at = 0.0

    def hear_truth(self, truth: SwarmView) -> None:
        """Note where everybody is. This comes at the rate of the control loop."""
        self._truth = truth
        self._time += 1 / self._scenario.control.rate

    def hear_plan(self, plan: Plan) -> None:
        """Note which links are planned. A failed one among them has not been repaired."""
        names = self._scenario.names
        self._planned = {(names[i], names[j]) for i, j in edges_of(plan.weights)}

    def hear_status(self, status: Mapping[str, Any]) -> None:
        """Note the links, and who is heard and served."""
        down = {(a, b) for a, b, _ in status["failed_links"]}
        self._red |= dict.fromkeys(down - self._down)
        self._links, self._down = {(a, b) for a, b, _ in status["links"]}, down
        self._silent = {uav["name"] for uav in status["uavs"] if uav["state"] == NOT_HEARD}
        self._serving = {team["name"]: team["served_by"] for team in status["teams"]}
        self._whole, self._joined = status["connected"], status["teams_joined"]
        self._status_at = self._time

    def shapes(self, camera: Camera, wall: float) -> dict[tuple[str, ...], Shape]:
        """Return the shapes of the next frame, each under a key that lasts from frame to frame."""
        if self._truth is None:
            return {}
        at = dict(zip(self._truth.uavs, np.array(self._truth.positions), strict=True))
        at = {name: place for name, place in at.items() if np.isfinite(place).all()}
        fresh = self._time - self._status_at < STALE_SECONDS
        links = dict.fromkeys(self._links, (BLUE if fresh else GREY, LINK))
        links |= dict.fromkeys(self._failed(wall), (RED, FAILED_LINK))
        shapes: dict[tuple[str, ...], Shape] = {
            ("link", a, b): _rod(camera, at[a], at[b], *look)
            for (a, b), look in links.items()
            if a in at and b in at
        }
        for name, place in at.items():
            shapes |= {(part, name): shape for part, shape in self._uav(camera, name, place)}
        for name, spot in zip(self._truth.teams, self._truth.team_positions, strict=True):
            uav = at.get(self._serving.get(name) or "") if fresh else None
            parts = self._team(camera, name, self._below(spot), uav)
            shapes |= {("team", part, name): shape for part, shape in parts}
        return shapes

    def _failed(self, wall: float) -> list[tuple[str, str]]:
        """Return the red links. Their time runs from the first frame that shows the repair."""
        now = np.array([wall, self._time])
        for link, repaired in list(self._red.items()):
            if link in self._down and (link in self._planned or not self._whole):
                self._red[link] = None
            elif repaired is None:
                self._red[link] = now
            elif (now - repaired).min() > SEEN_SECONDS:
                del self._red[link]
        return list(self._red)

    def _uav(self, camera: Camera, name: str, place: Array) -> Iterator[tuple[str, Shape]]:
        colour, words = (RED, f"{name}: not heard") if name in self._silent else (WHITE, name)
        if (size := UAV * camera.pixel(place)) > VEHICLE:
            yield "ball", Shape("SPHERE", colour, place, (size,) * 3)
            yield "stalk", _rod(camera, place, self._below(place), DARK, STALK)
        yield from _label(camera, place, words, colour, above=True)

    def _team(
        self, camera: Camera, name: str, place: Array, uav: Array | None
    ) -> Iterator[tuple[str, Shape]]:
        # A rotating formation serves its teams in turn, so there a team that waits is no fault.
        relays = self._scenario.placement_mode.joins_teams
        if uav is None:
            colour, words = AMBER, f"{name}: {'not connected' if relays else 'waiting'}"
        elif self._whole or self._joined:
            colour, words = GREEN, name
        else:
            colour, words = AMBER, f"{name}: backbone split"
        yield "box", Shape("BOX", colour, place, (TEAM * camera.pixel(place),) * 3)
        if uav is not None:
            yield "link", _rod(camera, place, uav, colour, TEAM_LINK)
        yield from _label(camera, place, words, colour, above=False)

    def _below(self, place: Array) -> Array:
        height = float(self._ground.height(place[:2])) if self._ground else 0.0
        return np.array([place[0], place[1], height])


def _rod(camera: Camera, a: Array, b: Array, colour: Colour, width: float) -> Shape:
    """Return a cylinder from a to b. Gazebo's lines are one pixel wide, whatever is asked."""
    a, b = (a, b) if a[2] <= b[2] else (b, a)
    length, (x, y, z) = max(math.dist(a, b), 1e-3), b - a
    thick = width * min(camera.pixel(a), camera.pixel(b), camera.pixel((a + b) / 2))
    turn = np.array([length + z, -y, x, 0.0])  # from the z axis to the rod's
    return Shape(
        "CYLINDER", colour, (a + b) / 2, (thick, thick, length), tuple(turn / math.hypot(*turn))
    )


def _label(
    camera: Camera, place: Array, text: str, colour: Colour, *, above: bool
) -> Iterator[tuple[str, Shape]]:
    """Yield words on a dark plate that faces the camera."""
    ahead, _, up = quat2mat(camera.attitude).T
    # A little towards the camera it looks the same, and its own links and slope do not hide it.
    place = place + 0.15 * (camera.position - place)
    size = LETTERS * PIXEL * max(float((place - camera.position) @ ahead), 0.1)
    place = place + (1.5 if above else -1.8) * size * up
    width = 2 * np.abs(lettering(text)[:, 0]).max(initial=0) + 0.6
    plate = (0.01 * size, width * size, 1.3 * size)
    yield "plate", Shape("BOX", DARK, place + 0.05 * size * ahead, plate, camera.attitude)
    yield "words", Shape("TRIANGLE_LIST", colour, place, (size,) * 3, camera.attitude, text)
