"""The row of a run: its figures, by the truth."""

import hashlib
import math
from functools import partial
from typing import Any

import numpy as np

from algconn_ros.backbone import topics
from algconn_ros.backbone.reference import Reference
from algconn_ros.files.results._rehearsal import COLUMNS
from algconn_ros.formation.law import consensus_error
from algconn_ros.radio.curve import link_weights
from algconn_ros.radio.paths import radio_paths
from algconn_ros.rehearsal._bus import ModelPort
from algconn_ros.rehearsal._computer import Computer
from algconn_ros.rehearsal._flight import Flight
from algconn_ros.rehearsal._obedience import AIRBORNE
from algconn_ros.rehearsal._referee import Referee
from algconn_ros.rehearsal._truth import algebraic_connectivity, count_parts

Row = dict[str, Any]

SAMPLE_SECONDS = 0.5
"""λ2 and the teams' contact are looked at this often, and whenever the links change."""


class Figures:
    """Watches a flight after its referee. The figures cover the time until `close`."""

    def __init__(self, flight: Flight, referee: Referee) -> None:
        self._flight, self._referee, self._scenario = flight, referee, flight.scenario
        self._digest = hashlib.sha256()
        self._paths = radio_paths(flight.scenario, true=True)
        self._closed: Row | None = None
        self._planned: np.ndarray | None = None
        self._worked = np.zeros_like(referee.working)
        self._failures = self._changes = 0
        self._broken_since, self._longest_repair = math.inf, -math.inf
        self._planned_at = self._sampled_at = -math.inf
        self._sampled, self._has_flown = b"", False
        self._lambda2: float | None = None
        self._lambda2_sum, self._lambda2_min, self._lambda2_steps = 0.0, math.inf, 0
        self._joined, self._joined_steps, self._steps_since_joined = False, 0, 0
        self._references: dict[Computer, tuple[Reference, float]] = {}
        for computer in flight.computers:
            if "placement" in computer.makers or "deputy" in computer.makers:
                hear = partial(self._hear_formation, computer)
                ModelPort(computer.bus, "figures").subscribe(topics.FORMATION, hear)
        flight.watchers.append(self._watch)

    def close(self) -> None:
        """Take the figures as they stand."""
        flight, teams = self._flight, self._scenario.placement_mode.joins_teams
        steps, repair = (
            self._lambda2_steps,
            max(self._longest_repair, flight.time - self._broken_since),
        )
        if not self._closed:
            flight.note("" if self._planned is not None else "there was no plan: nothing was flown")
            flight.note("" if self._has_flown else "no UAV took off: the figures are of the ground")
        self._closed = self._closed or {
            "seconds": round(flight.scenario_time, 1),
            "lambda2_mean": self._lambda2_sum / steps if steps else None,
            "lambda2_min": self._lambda2_min if steps else None,
            "lambda2_end": self._lambda2,
            "consensus_error": self._consensus_error(),
            "link_failures": self._failures,
            "longest_repair": round(repair, 6) if self._failures else None,
            "link_changes": self._changes,
            "teams_joined": self._joined_steps / max(self._steps_since_joined, 1)
            if teams
            else None,
            "joined_at_end": self._joined if teams else None,
            "airborne_at_end": int((flight.vehicles.heights > AIRBORNE).sum()),
        }

    def row(self) -> Row:
        """Return the row. Its digest, closest pair, charge and violations cover the landing too."""
        self.close()
        judge, closest = self._referee.judge, self._referee.judge.least["pair"]
        lowest = self._referee.reserves.lowest if self._referee.reserves else math.inf
        row = {
            "seed": self._scenario.seed,
            "digest": self._digest.hexdigest()[:16],
            **(self._closed or {}),
            "closest_pair": closest if math.isfinite(closest) else None,
            "lowest_charge": lowest if math.isfinite(lowest) else None,
            "violations": list(judge.violations.values()),
        }
        return {column: row[column] for column in COLUMNS}

    def _hear_formation(self, computer: Computer, reference: Reference) -> None:
        self._references[computer] = reference, computer.bus.time

    def _watch(self) -> None:
        flight = self._flight
        self._digest.update(flight.fleet.positions.tobytes() + flight.walkers.positions.tobytes())
        for time, plan in flight.plans:
            if time > self._planned_at:
                self._digest.update(np.float64(time).tobytes() + plan.weights.tobytes())
        # Only the latest are kept, so that a long flight takes no more memory than a short one.
        del flight.plans[:-1], flight.events[:-1]
        self._note_the_law()
        if not self._closed:
            self._has_flown = self._has_flown or flight.vehicles.heights.max() > AIRBORNE
            self._count_links()
            self._sample()
        self._planned_at = flight.plans[-1][0] if flight.plans else -math.inf

    def _note_the_law(self) -> None:
        for computer in self._flight.computers:
            if (agent := computer.nodes.get("agent")) and agent.controller.own_law:
                self._flight.note(agent.controller.own_law.fault)

    def _count_links(self) -> None:
        flight, referee, now = self._flight, self._referee, self._flight.time
        if referee.in_force is None:
            return
        planned, up, serving = referee.in_force.weights > 0, flight.radios.up, referee.serving
        if self._planned is not None and self._planned.any():
            self._changes += not np.array_equal(planned, self._planned)
        failed = np.count_nonzero(self._worked & planned & ~up) // 2
        self._failures += int(failed)
        self._planned, self._worked = planned, referee.working
        if failed:
            self._broken_since = min(self._broken_since, now)
        elif self._broken_since < now and not (planned & ~up).any():
            if count_parts(referee.working, serving) > count_parts(up, serving):
                return
            # The plan that ended it may have come between two steps.
            end = at if (at := flight.plans[-1][0]) > self._planned_at else now
            self._longest_repair = max(self._longest_repair, end - self._broken_since)
            self._broken_since = math.inf

    def _sample(self) -> None:
        flight, referee, now = self._flight, self._referee, self._flight.time
        links = referee.working.tobytes() + referee.serving.tobytes()
        if links != self._sampled or now - self._sampled_at >= SAMPLE_SECONDS - 1e-6:
            self._sampled, self._sampled_at = links, now
            self._lambda2 = self._true_lambda2()
            self._joined = self._scenario.placement_mode.joins_teams and referee.joined
        if self._lambda2 is not None:
            self._lambda2_sum += self._lambda2
            self._lambda2_min = min(self._lambda2_min, self._lambda2)
            self._lambda2_steps += 1
        if flight.started <= now and (self._joined or self._steps_since_joined):
            self._joined_steps += self._joined
            self._steps_since_joined += 1

    def _true_lambda2(self) -> float | None:
        """Return λ2 of the links in use; None before the first, or with under two UAVs to join."""
        flight, referee = self._flight, self._referee
        if referee.serving.sum() < 2 or not (self._lambda2_steps or referee.working.any()):
            return None
        weights = flight.radios.constants * referee.working
        if self._scenario.placement_mode.weights_by_distance:
            weights = link_weights(
                self._scenario, weights, self._paths.among(flight.fleet.positions)
            )
        return algebraic_connectivity(weights, referee.serving)

    def _consensus_error(self) -> float | None:
        """Return how far the true positions are from the shape that the UAVs are to hold."""
        flight, in_force = self._flight, self._referee.in_force
        if in_force is None or in_force.leader not in self._references:
            return None
        reference, heard = self._references[in_force.leader]
        # The end of a leg always lies ahead, so there the waypoint is where a relay belongs.
        places = reference.on_the_way if self._scenario.relays_in_landscape else reference.setpoints
        errors = flight.fleet.positions - places(flight.time - heard, self._scenario)
        errors = errors[self._referee.serving & ~np.isnan(errors[:, 0])]
        return consensus_error(errors) if len(errors) else None
