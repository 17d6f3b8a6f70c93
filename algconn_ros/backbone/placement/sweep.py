"""The sweeping formation over time: placed for a plan, flown to, and rotated step by step."""

import math
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from algconn_ros.backbone.placement.base import Layout, PlacerBase
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.reference import Reference
from algconn_ros.backbone.state.link_estimates import SHARING_SECONDS
from algconn_ros.formation._power_margins import HEADROOM, MEETING_ROOM, TRIM_BAND
from algconn_ros.formation.avoidance import fastest_turn
from algconn_ros.formation.coverage import coverage
from algconn_ros.formation.geometry import limited, turned
from algconn_ros.formation.keep_out import way_of_disc
from algconn_ros.formation.links import Links
from algconn_ros.formation.moves import SMALLEST_SIZE, Strain, shrunk_to_fit, switch_formation
from algconn_ros.formation.placement import Placement, hull_area, measured, place
from algconn_ros.formation.rotation import Schedule, schedule_for
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

CAUTIOUS = "smaller than asked, to allow for what is not known of gains and positions"
SETTLE = 2.0
"""Seconds between reaching a new formation and the first dwell."""
WORTH_MOVING = 0.03
"""A formation within the limits stays unless a new one saves this share of its power."""
FENCE_MARGIN = 1.0
MOVE_SPEED, TRIM_SPEED, FOLLOW_SPEED = 0.75, 0.08, 0.3
"""Shares of the speed limit: for a move, for growing while the rotation goes on, and for following
the teams. A turn takes up to 0.6."""
TRIM_SECONDS = 2.0
"""The least time between two tries to grow."""
FOLLOW_SLACK = 1.0
"""The centre lets the teams' centroid be this far away (m), so as not to follow their GPS noise."""
WINDOWS_SECONDS = 5.0
"""How often the contact windows are worked out again while teams move."""


def lay_out(plan: Plan, scenario: Scenario, near: Array | None = None) -> Layout:
    """Place a plan's members near their positions `near`, and schedule the rotation."""
    placement = place(
        plan.weights[np.ix_(plan.members, plan.members)],
        scenario.shape(),
        near,
        max_power=HEADROOM * (plan.max_power or math.inf),
        max_reach=_max_reach(scenario),
    )
    schedule = _schedule(placement.offsets, scenario)
    return Layout(plan, placement, schedule, coverage(placement.offsets, schedule, scenario))


def _max_reach(scenario: Scenario) -> float:
    """Return the radius of the largest disc about the centre in which the formation can turn."""
    margin = scenario.zone_margin if scenario.fence.has_polygons else FENCE_MARGIN
    return scenario.fence.room(scenario.formation.centre) - margin


def _schedule(offsets: Array, scenario: Scenario, position_error: float = 0.0) -> Schedule:
    reach = float(np.linalg.norm(offsets, axis=1).max(initial=0.0))
    rate = fastest_turn(offsets, scenario.shape(position_error).safe_distance, scenario.vehicles)
    return schedule_for(reach, scenario.rotation, scenario.vehicles, rate)


class _Phase(Enum):
    """A new formation passes through these in turn."""

    FORMING = auto()  # the waypoints are on their way, or the new links wait for the UAVs
    SETTLING = auto()  # they have arrived, and the UAVs get `SETTLE` seconds to catch up
    ROTATING = auto()


class SweepPlacer(PlacerBase):
    """`elapsed` is the schedule's clock. Until the rotation starts, it counts up to 0.

    Offsets are kept in the frame that turns with the formation. The `_shape` is the formation at
    full size; the `_targets` are that shape as the limits allow it, or a meeting place on the way.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._shape = np.zeros((len(scenario.uavs), 2))
        self._schedule = Schedule(1, scenario.rotation.dwell, 0.0)
        self._centre_velocity = np.zeros(3)
        self._layout_number = 0
        self._size, self._fence_shortfall = 1.0, ""
        self._phase = _Phase.ROTATING
        self._overloaded = self._cautious = False
        self._fitted_at = self._covered_at = self._next_trim = -math.inf
        self._covered_teams = self._teams

    @property
    def rotating(self) -> bool:
        """Whether the formation has been reached, and its schedule runs."""
        return self._phase is _Phase.ROTATING

    def adopt(self, plan: Plan, positions: Array, now: float) -> None:
        """Place a new plan, given every UAV's present position."""
        self._advance(now)
        before = self._plan.members if self._plan else ()
        self._plan, self._positions = plan, positions
        if not before and self._scenario.formation.follow_teams and len(self._teams):
            # After a restart the swarm is wherever it has followed the teams to.
            self._centre[:2] = positions[list(plan.members), :2].mean(axis=0)
        if joined := [row for row in plan.members if row not in before]:
            self._restart_rotation()
            self._glide.put(joined, (positions - self._centre)[joined])
            self._shape[joined] = self._glide.points[joined, :2]
        # A plan that does not say what its limits refer to is taken to want its own formation.
        asked = plan.layout not in (0, self._layout_number) or not plan.limits
        if asked or not before:
            self._reshape(plan, keep_if_good=before == plan.members)
        self._layout_number = plan.layout or self._layout_number
        if self._phase is _Phase.SETTLING and plan.next_weights is not None:
            self._phase = _Phase.FORMING
        self._fit(plan)
        self._next_trim = now

    def carry_on(self, plan: Plan, reference: Reference) -> None:
        super().carry_on(plan, reference)
        rows, places = list(reference.members), reference.offsets[:, :2]
        centroid = places.mean(axis=0)
        self._shape[rows] = centroid + (places - centroid) / (1 - reference.shrinkage)
        self._layout_number = plan.layout if reference.revision == plan.revision else 0
        self._restart_rotation()

    def reference(self, now: float) -> Reference | None:
        """Return where the members belong now."""
        self._advance(now)
        if self.layout is None:
            return None
        plan, placement, glide = self.layout.plan, self.layout.placement, self._glide
        angle, rate, acceleration = self._schedule.motion(self.elapsed)
        bound = self._travelling(plan)
        moving, waypoints, velocities = 0.0 if self.paused else 1.0, None, None

        def now_at(points: Array) -> Array:
            return turned(points.take(plan.members, axis=0), angle)

        offsets = self._fenced(now_at(self._targets if bound else glide.points))
        if glide.moving:
            waypoints = self._fenced(now_at(glide.points)) if bound else offsets
            velocities = moving * now_at(glide.velocities)
        return Reference(
            revision=plan.revision,
            members=plan.members,
            offsets=offsets,
            centre=self._centre,
            turn_rate=moving * rate,
            turn_acceleration=moving * acceleration,
            power=placement.power,
            hull_area=placement.hull_area,
            shortfall=placement.shortfall,
            waypoints=waypoints,
            velocities=velocities,
            centre_velocity=moving * self._centre_velocity,
            shrinkage=1 - self._size,
            cautious=self._cautious,
        )

    def _travelling(self, plan: Plan) -> bool:
        """Say whether a move is on. Growing or shrinking a little is none."""
        return self._phase is _Phase.FORMING or plan.next_weights is not None

    def _restart_rotation(self) -> None:
        angle = self._schedule.motion(self.elapsed)[0]
        self._glide.transform(lambda points: turned(points, angle))
        self._shape = turned(self._shape, angle)
        self._phase, self.elapsed = _Phase.FORMING, -SETTLE

    def _reshape(self, plan: Plan, *, keep_if_good: bool) -> None:
        """Take the eigenvector layout of the plan's last links, unless the present one will do."""
        rows, scenario = list(plan.members), self._scenario
        weights = plan.weights if plan.next_weights is None else plan.next_weights
        angle = self._schedule.motion(self.elapsed)[0]
        new = place(
            weights[np.ix_(rows, rows)],
            scenario.shape(self._position_error),
            turned(self._glide.points[rows, :2], angle),
            max_reach=_max_reach(scenario),
        )
        if keep_if_good and not self._fence_shortfall:
            old = measured(weights[np.ix_(rows, rows)], self._shape[rows])
            fits = self._links(weights).strain(self._shape, plan.max_power) <= 1
            if old.power <= new.power * (1 + WORTH_MOVING * fits + 1e-3):
                return
        self._restart_rotation()
        self._shape[rows], self._fence_shortfall = new.offsets, new.shortfall

    def _fit(self, plan: Plan) -> None:
        """Aim for the largest copy of the shape that the links allow, or for a meeting place."""
        rows, links = list(plan.members), self._links(plan.weights)
        spacing = self._scenario.shape(self._position_error).spacing
        last = links if plan.next_weights is None else self._links(plan.next_weights)
        points, self._size = shrunk_to_fit(self._shape[rows], spacing, self._strain(plan, last))
        shortfall = self._shortfall(plan, last) or self._fence_shortfall
        if last is not links:
            both = self._strain(plan, links, last)
            present = self._glide.points[rows, :2]
            points = switch_formation(present, points, spacing, lambda at: MEETING_ROOM * both(at))
        self._targets = self._glide.points.copy()
        self._targets[rows, :2], self._targets[rows, 2] = points, 0.0
        self._glide.moving |= self._glide.remaining(self._targets) > 0
        if self._phase is _Phase.FORMING:
            self._schedule = _schedule(self._shape[rows], self._scenario, self._position_error)
            self.elapsed = self._time_to_start()
        placement = Placement(points, links.power(self._targets), hull_area(points), shortfall)
        self._fitted_at = self._now
        self._lay_out(plan, placement)

    def _lay_out(self, plan: Plan, placement: Placement) -> None:
        teams = self._teams - self._centre[:2]
        covered = coverage(placement.offsets, self._schedule, self._scenario, teams)
        self.layout = Layout(plan, placement, self._schedule, covered)
        self._covered_at, self._covered_teams = self._now, teams

    def _strain(self, plan: Plan, *networks: Links) -> Strain:
        def strain(points: Array) -> float:
            everyone = np.zeros(self._shape.shape)
            everyone[list(plan.members)] = points
            return max(links.strain(everyone, plan.max_power) for links in networks)

        return strain

    def _shortfall(self, plan: Plan, links: Links) -> str:
        """Return why the formation has shrunk, and note whether that is mere caution."""
        self._cautious = False
        if self._size == 1:
            return ""
        by_range = links.stretch(self._shape) >= links.strain(self._shape, plan.max_power)
        cause = "radio range" if by_range else "the power limit"
        if self._size == SMALLEST_SIZE:
            return f"even the closest safe formation exceeds {cause}"
        # The estimate may as well be too high. An excess within its error is no cause for alarm.
        least = links.power(self._shape) ** 2 / max(links.cautious_power(self._shape), 1e-300)
        if not by_range and least <= HEADROOM * (plan.max_power or math.inf):
            self._cautious = True
            return CAUTIOUS
        return f"shrunk to keep within {cause}"

    def _advance(self, now: float) -> None:
        seconds = self._seconds_to(now)
        if self.layout is None or not seconds:
            return
        plan = self.layout.plan
        if now >= self._next_trim:
            self._trim(plan)
        if self._glide.moving:
            share = (
                1.0 if self._overloaded else MOVE_SPEED if self._travelling(plan) else TRIM_SPEED
            )
            self._fly(share, seconds, self._schedule.motion(self.elapsed)[0])
        self._run_schedule(self.layout, seconds)
        self._follow(self.layout, seconds)

    def _run_schedule(self, layout: Layout, seconds: float) -> None:
        """Move the schedule's clock on, and with it the phase."""
        if self._phase is not _Phase.FORMING:
            self.elapsed += seconds
            if self.elapsed >= 0:
                self._phase = _Phase.ROTATING
        elif self._glide.moving or layout.plan.next_weights is not None:
            self.elapsed = self._time_to_start()
        else:
            self._phase, self.elapsed = _Phase.SETTLING, -SETTLE
            self.layout = replace(layout)  # so that its true start is published

    def _trim(self, plan: Plan) -> None:
        """Fit the size to the latest estimates, if they have moved far enough."""
        self._next_trim, links = self._now + SHARING_SECONDS / 2, self._links(plan.weights)
        strain = links.strain(self._targets, plan.max_power)
        too_large = strain > TRIM_BAND[1] and self._size > SMALLEST_SIZE
        may_grow = strain < TRIM_BAND[0] and self._size < 1
        waited = self._now - self._fitted_at >= TRIM_SECONDS
        if (too_large and plan.next_weights is None) or (waited and (too_large or may_grow)):
            self._fit(plan)
        self._overloaded = links.strain(self._glide.points, plan.max_power) > TRIM_BAND[1]

    def _time_to_start(self) -> float:
        speed = MOVE_SPEED * self._scenario.vehicles.max_speed
        return -(self._glide.remaining(self._targets) / speed + SETTLE)

    def _follow(self, layout: Layout, seconds: float) -> None:
        """Keep up with the teams: the centre if asked, and the contact windows."""
        scenario = self._scenario
        if scenario.formation.follow_teams and len(self._teams):
            low, high = np.array(scenario.fence.corners)[:, :2]
            room = np.minimum(layout.placement.reach + FENCE_MARGIN, (high - low) / 2)
            away = np.clip(self._teams.mean(axis=0), low + room, high - room) - self._centre[:2]
            if scenario.fence.has_polygons:
                goal = self._centre[:2] + away
                away = way_of_disc(self._centre, goal, layout.placement.reach, scenario)
            # Half the distance a second closes in without overshoot, given the vehicles' lag.
            wanted = (away - limited(away, FOLLOW_SLACK)) / 2
            velocity = limited(wanted, FOLLOW_SPEED * scenario.vehicles.max_speed)
            self._centre_velocity = np.append(velocity * (np.abs(velocity).max() > 0.01), 0.0)
            self._centre = self._centre + self._centre_velocity * seconds
        if self._now - self._covered_at >= WINDOWS_SECONDS:
            moved = np.abs(self._teams - self._centre[:2] - self._covered_teams).max(initial=0.0)
            if moved > FOLLOW_SLACK:
                self._lay_out(layout.plan, layout.placement)
