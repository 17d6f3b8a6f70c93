"""The row of a run: its figures, from an account that is fed the truth."""

import hashlib
import math
from functools import partial
from typing import Any

import numpy as np

from algconn_ros.backbone import topics
from algconn_ros.backbone.monitoring._account import Account, Failure, Sample
from algconn_ros.backbone.monitoring._account_feed import named
from algconn_ros.backbone.monitoring.team_connectivity import NO_UAV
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
from algconn_ros.rehearsal._truth import algebraic_connectivity, count_parts, parts_reached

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
        self._account, self._changes = Account(flight.scenario), 0
        self._planned_at = self._sampled_at = -math.inf
        self._sampled, self._has_flown = b"", False
        self._lambda2: float | None = None
        self._groups: tuple[int, ...] = ()
        self._references: dict[Computer, tuple[Reference, float]] = {}
        for computer in flight.computers:
            if "placement" in computer.makers or "deputy" in computer.makers:
                hear = partial(self._hear_formation, computer)
                ModelPort(computer.bus, "figures").subscribe(topics.FORMATION, hear)
        flight.watchers.append(self._watch)

    def close(self) -> None:
        """Take the figures as they stand."""
        flight, teams = self._flight, self._scenario.placement_mode.joins_teams
        account = self._account
        account.advance(flight.time)
        repair = account.longest_repair
        if not self._closed:
            flight.note("" if self._planned is not None else "there was no plan: nothing was flown")
            flight.note("" if self._has_flown else "no UAV took off: the figures are of the ground")
        self._closed = self._closed or {
            "seconds": round(flight.scenario_time, 1),
            "lambda2_mean": account.lambda2_mean,
            "lambda2_min": account.lambda2_min if self._had_links else None,
            "lambda2_end": self._lambda2,
            "consensus_error": self._consensus_error(),
            "link_failures": sum(len(failure.links) for failure in account.failures),
            "longest_repair": None if repair is None else round(repair, 6),
            "link_changes": self._changes,
            "teams_joined": account.teams.share_since_joined if teams else None,
            "joined_at_end": account.teams._joined if teams else None,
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

    @property
    def _had_links(self) -> bool:
        return math.isfinite(self._account.lambda2_min)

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
            self._sample(self._follow_links())
        self._planned_at = flight.plans[-1][0] if flight.plans else -math.inf

    def _note_the_law(self) -> None:
        for computer in self._flight.computers:
            if (agent := computer.nodes.get("agent")) and agent.controller.own_law:
                self._flight.note(agent.controller.own_law.fault)

    def _follow_links(self) -> bool:
        """Note failures. Say whether the backbone is as whole as the working links allow."""
        flight, referee = self._flight, self._referee
        if referee.in_force is None:
            return False
        planned, up, serving = referee.in_force.weights > 0, flight.radios.up, referee.serving
        if self._planned is not None and self._planned.any():
            self._changes += not np.array_equal(planned, self._planned)
        dead = planned & ~up
        if failed := named(self._worked & dead, self._scenario.names):
            self._account.fail(Failure(flight.time, set(failed)))
        self._planned, self._worked = planned, referee.working
        return not self._account.broken or (
            not dead.any() and count_parts(referee.working, serving) <= count_parts(up, serving)
        )

    def _sample(self, whole: bool) -> None:
        flight, referee, now = self._flight, self._referee, self._flight.time
        links = referee.working.tobytes() + referee.serving.tobytes()
        if links != self._sampled or now - self._sampled_at >= SAMPLE_SECONDS - 1e-6:
            self._sampled, self._sampled_at = links, now
            self._lambda2 = self._true_lambda2()
            self._groups = self._true_groups() if self._scenario.placement_mode.joins_teams else ()
        planned_at = flight.plans[-1][0] if flight.plans else -math.inf
        groups = self._groups if flight.started <= now else ()
        self._account.add(now, Sample(self._lambda2, whole, planned_at, groups))

    def _true_groups(self) -> tuple[int, ...]:
        """Give each team, of the parts of the backbone that it reaches, that with most teams."""
        contacts = self._flight.team_contacts() & self._referee.serving
        reached = parts_reached(contacts, self._referee.working)
        best = (reached * reached.sum(axis=0)).argmax(axis=1)
        return tuple(np.where(reached.any(axis=1), best, NO_UAV).tolist())

    def _true_lambda2(self) -> float | None:
        """Return λ2 of the links in use; None before the first, or with under two UAVs to join."""
        flight, referee = self._flight, self._referee
        if referee.serving.sum() < 2 or not (self._had_links or referee.working.any()):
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
