"""Shows the judge the truth of a rehearsal, at each step."""

import math
from collections import deque

import numpy as np

from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._conditions import Battery
from algconn_ros.backbone.messages import Command, Order
from algconn_ros.backbone.monitoring.diagnostics import POWER_WARNING
from algconn_ros.backbone.state.tracks import ServiceState
from algconn_ros.radio.curve import stated_range
from algconn_ros.radio.paths import radio_paths
from algconn_ros.rehearsal._air import AirFlight
from algconn_ros.rehearsal._bus import ModelPort
from algconn_ros.rehearsal._flight import DOWN_SECONDS, Flight, InForce
from algconn_ros.rehearsal._judge import NEW_LIMITS, PLANNER_AWAY, Judge
from algconn_ros.rehearsal._obedience import AIRBORNE, Obedience
from algconn_ros.rehearsal._reserves import Reserves
from algconn_ros.rehearsal._truth import count_parts, solid_ranges, teams_joined

CRUISE_SHARE = 0.5
"""Relays are given the time to fly out to the farthest team at this share of the speed limit."""


class Referee:
    """Watches a flight. Whoever strikes a fault that is not in the script tells the `judge`.

    Attributes:
        in_force: The links in use at the last look.
        serving: The UAVs that were then meant to be in the backbone.
        working: The links in use that then worked.
    """

    def __init__(self, flight: Flight) -> None:
        scenario, n = flight.scenario, len(flight.scenario.uavs)
        self.judge = Judge(scenario)
        self.orders = Obedience(self.judge, scenario, flight.vehicles.homes)
        self.in_force: InForce | None = None
        self.reserves: Reserves | None = None
        if scenario.vehicles.endurance and flight.world._batteries:
            self.reserves = Reserves(self.judge, scenario, flight.world._batteries)
        self.serving, self.working = np.ones(n, dtype=bool), np.zeros((n, n), dtype=bool)
        self._flight, self._scenario = flight, scenario
        self._script = deque(sorted(scenario.simulation.events, key=lambda event: event.at))
        self._paths, self._table = radio_paths(scenario, true=True), scenario.gain_table()
        self._range = min(stated_range(scenario), scenario.simulation.radio_range or math.inf)
        self._word_at, self._ground_leads_since = np.full(n, -np.inf), math.inf
        self._time_is_up = scenario.duration if flight.complete and scenario.duration else math.inf
        self._joined: tuple[float, bool] = -math.inf, False
        self._had_plan, self._taken = np.zeros((2, n), dtype=bool)
        if scenario.placement_mode.joins_teams:
            self._allow_flight_out()
        ModelPort(flight.ground.bus, "referee").subscribe(topics.ORDERS, self._on_order)
        flight.watchers.append(self._watch)

    @property
    def joined(self) -> bool:
        """Whether every team reaches every other over the links in use."""
        if self._joined[0] != self._flight.time:
            contacts = self._flight.team_contacts() & self.serving
            self._joined = self._flight.time, teams_joined(contacts, self.working)
        return self._joined[1]

    def _on_order(self, order: Order) -> None:
        self.orders.hear(order, self._flight.time)
        if self._scenario.base and order.command is Command.TAKEOFF:
            self._allow_flight_out()

    def _allow_flight_out(self) -> None:
        scenario, now = self._scenario, self._flight.time
        start = scenario.base.position if scenario.base else scenario.formation.centre[:2]
        way = np.linalg.norm(self._flight.walkers.positions - start, axis=1).max()
        self.judge.disturbed(now + way / (CRUISE_SHARE * scenario.vehicles.max_speed))

    def _watch(self) -> None:
        flight, judge, orders, now = self._flight, self.judge, self.orders, self._flight.time
        positions, heights = flight.fleet.positions, flight.vehicles.heights
        judge.started = min(flight.started, now)
        self._follow_script()
        if isinstance(flight, AirFlight):
            self._watch_the_air(flight)
        steered = flight.radios.speaking.copy()
        steered[list(flight.world.piloted)] = False
        if self.reserves:
            self._note_who_has_turned()
        jumped = flight.world.pose_errors.jumps.any(axis=1)
        self.serving = flight.radios.speaking & ~orders.landing
        sound = steered & ~jumped & ~flight.vehicles.delays.any(axis=1)
        if flight.on_autopilots:
            ours, serving, orders.coming_down = self._with_the_bridge()
            steered &= ours
            sound &= ours | (heights <= AIRBORNE)
            self.serving &= serving
        judge.positions(now, positions)
        judge.commands(now, flight.commands)
        judge.zones(now, positions, steered)
        judge.heights(now, heights, steered & ~orders.landing & ~orders.coming_down)
        orders.check(now, positions, flight.fleet.velocities, heights, sound, flight.in_touch())
        if self.reserves:
            self.reserves.check(now, sound)
        if jumped.any():
            judge.excuse_power(now)
        if orders.holding.any() or orders.landing.all():  # no move can end meanwhile
            judge.disturbed(now)
        self._watch_links()

    def _note_who_has_turned(self) -> None:
        """Take the agents' word for it. One that turned too late still breaks its reserve."""
        for computer in self._flight.computers:
            if agent := computer.nodes.get("agent"):
                for row, conditions in agent.controller.conditions.items():
                    self.orders.turned[row] = conditions.battery is Battery.LOW

    def _follow_script(self) -> None:
        now, time = self._flight.time, self._flight.scenario_time
        while self._script and self._script[0].at <= time:
            self.judge.disturbed(now)
            if self._script.popleft().restart in ("planner", "deputy"):
                self.judge.excuse(now + PLANNER_AWAY)
        if time >= self._time_is_up:
            self._time_is_up = math.inf
            self.orders.hear(Order(0, Command.LAND), now)

    def _with_the_bridge(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the vehicles that a bridge can fly, has let into the backbone, and brings down."""
        bridged, ours, serving, down = np.zeros((4, len(self.serving)), dtype=bool)
        for computer in self._flight.computers:
            if bridge := computer.nodes.get("bridge"):
                for row in bridge.fleet.rows:
                    phase = bridge.fleet.vehicles[row].phase
                    bridged[row], ours[row], down[row] = True, phase.ours, phase._coming_down
                    serving[row] = bridge.fleet.tracks.duties[row] == ServiceState.SERVING
        # A vehicle stays ours to steer whatever the bridge thinks, unless a pilot has taken it.
        self._taken &= ~ours
        self._taken[list(self._flight.world.piloted)] = True
        return bridged & ~self._taken & (not self._flight.vehicles.unreachable), serving, down

    def _watch_the_air(self, flight: AirFlight) -> None:
        now, parts, leaders = flight.time, flight.parts(), flight.leaders()
        own = parts[: len(flight.uavs)]
        together = own[:, None] == own
        # The UAVs pass the ground's latest word on to each other.
        word_at = np.where(own == parts[-1], now, self._word_at)
        self._word_at = np.where(together, word_at, -np.inf).max(axis=1)
        # A UAV that has never been given a plan waits for one, and does not start by itself.
        self._had_plan |= [
            bool((link := uav.nodes.get("air_link")) and link.leadership.plan)
            for uav in flight.uavs
        ]
        self.orders.without_ground(np.where(self._had_plan, now - self._word_at, 0.0))
        planning = [parts[each.number] for each in flight.planners()]
        vacant = ((together & self.serving).sum(axis=1) > 1) & self.serving & self._had_plan
        vacant &= [part not in leaders for part in own]
        self.judge.planners(now, rivals=len(set(planning)) < len(planning), vacant=vacant)

    def _watch_links(self) -> None:
        flight, judge, now, radios = (
            self._flight,
            self.judge,
            self._flight.time,
            self._flight.radios,
        )
        in_force = self.in_force = flight.in_force()
        self.working = radios.up & (in_force.weights > 0 if in_force else False)
        on_air = isinstance(flight, AirFlight)
        if in_force is None or not self.serving.any() or not (on_air or radios.ground_on):
            # Over DDS, only the ground plans. Once it is back, it is like one that has restarted.
            judge.excuse(now + (0.0 if on_air or not in_force else PLANNER_AWAY - DOWN_SECONDS))
            if in_force:
                judge.excuse_power(now)
                judge.disturbed(now)
            judge.progress(now, None, ["the wait for a plan"] if self.serving.any() else [])
            return
        plan, speaking = in_force.plan, self.serving & in_force.led
        present = np.outer(radios.speaking, radios.speaking)
        # Radios that report nothing cannot tell of a cut: only a UAV's silence is noticed.
        up = present if self._scenario.gains.reported == "never" else radios.up
        # A UAV that need not serve may yet do so, until it must have heard its order to land.
        carrying = radios.speaking & in_force.led & ~self.orders.knows_to_land
        judge.links(now, up, speaking, in_force.weights, self._solid(up, speaking), carrying)
        # New limits can only be known where the ground has been heard.
        leads = in_force.leader is flight.ground
        self._ground_leads_since = min(self._ground_leads_since, now) if leads else math.inf
        if told := now - self._ground_leads_since > NEW_LIMITS:
            judge.limits(now, plan)
        working, positions = present & ~radios._cut, flight.fleet.positions
        judge.power(
            now,
            radios.constants,
            working,
            positions,
            plan,
            warned=self._warned(in_force),
            told=told,
        )
        judge.progress(now, plan, self._unfinished(in_force))

    def _solid(self, up: np.ndarray, speaking: np.ndarray) -> np.ndarray:
        """Return the links that oblige a plan to reconnect. One that is whole has nothing to do."""
        if count_parts(self.working, speaking) <= 1:
            return up
        constants, positions = self._flight.radios.constants, self._flight.fleet.positions
        ranges = solid_ranges(self._scenario, constants, self._range)
        solid = up & (self._paths.among(positions) <= ranges) & (constants > 0)
        return solid & (constants >= self._table) if self.judge.fading else solid

    def _warned(self, in_force: InForce) -> bool:
        """Until a restarted planner has a plan, only the monitor can warn of the power."""
        planning = self._flight.planning_on(in_force.leader)[0]
        if planning and planning.planner.plan:
            return False
        monitor = self._flight.ground.nodes.get("monitor")
        if monitor is None or monitor.health is None:  # then there is nobody to tell of it
            return True
        return any(POWER_WARNING in each.message for each in monitor.diagnostics())

    def _unfinished(self, in_force: InForce) -> list[str]:
        """Return what the swarm is still busy with."""
        planning, placement = self._flight.planning_on(in_force.leader)
        if not (planning and placement and placement.placer.layout):
            return ["the wait for a formation"]
        placer, busy = placement.placer, {"a request to the solver": planning.planner.requests.open}
        if not self._scenario.placement_mode.joins_teams:
            busy["a move to a new formation"] = not placer.rotating
        elif not placer.layout.coverage.unserved:  # it need not do what it says it cannot
            busy["a gap between the teams"] = not self.joined
        return [what for what, is_open in busy.items() if is_open]
