"""Decides which computer plans, and starts and stops this one's planner and placement."""

import numpy as np

from algconn_ros.airlink._candidacy import Candidacy
from algconn_ros.airlink._replication import Replication
from algconn_ros.airlink.election import Election
from algconn_ros.airlink.neighbourhood import Neighbourhood
from algconn_ros.airlink.topics import LEAD, PULSE, Lead
from algconn_ros.airlink.transceiver import Transceiver
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.reference import Reference
from algconn_ros.graph.spectrum import Array


class Leadership:
    """The planner and placement of every computer work on request; see deputy.py.

    Attributes:
        claim: The strength of this host's claim to plan; 0 if it does not.
        able: Whether it could.
    """

    def __init__(self, port: Port, air: Transceiver, around: Neighbourhood) -> None:
        self.claim, self.able = 0, False
        self.election = Election(air.own)
        self._port, self._air, self._around = port, air, around
        self._on_ground = air.own == air.roster.ground
        self._unreached: tuple[int, ...] = ()
        self._candidacy = Candidacy(port.scenario, around, self.election)
        self._lead = port.publisher(LEAD)
        self._replication = Replication(port, air, self.election)
        port.subscribe(PULSE, self._on_pulse)
        self._lead(Lead(self._replication.active))
        self._replication.restore()

    @property
    def plan(self) -> Plan | None:
        """The plan in force."""
        return self._replication.plan

    @property
    def placed(self) -> np.ndarray:
        """The silent UAVs whose last place the leader has told."""
        return self._replication.placed

    def formation(self, now: float) -> Reference | None:
        """Return where the UAVs belong now."""
        return self._replication.keyframes.formation(now)

    def update(self, teams: Array, now: float) -> None:
        """Hold the election, and send what is due if this host leads. `teams` is where they are."""
        others, replication, before = (
            self._around.others(now),
            self._replication,
            self.election.leader,
        )
        claims = {host: status.claim for host, status in others.items() if status.claim}
        if self._on_ground:
            strength = self._candidacy.of_ground(claims, now, informed=replication.informed)
        else:
            strength = self._candidacy.of_uav(now, has_plan=self.plan is not None)
        self.election.update(strength, claims, [h for h, each in others.items() if each.able], now)
        leading = self.election.leading
        self.able, self.claim = bool(strength) and not self._on_ground, strength * leading
        # Before the first plan, the ground's planner works while the ground is still listening.
        starting = self._on_ground and replication.active and not claims and self.plan is None
        unreached = tuple(np.flatnonzero(~self._around.part[: self._air.roster.uavs]).tolist())
        new_term = (leading or starting) != replication.active
        if new_term:
            replication.change_term(active=leading or starting)
        if new_term or (leading and unreached != self._unreached):
            self._unreached = unreached
            self._lead(Lead(replication.active, replication.limits, teams.copy(), unreached))
        if self.election.leader != before:
            replication.follow_new_leader(now)
            if leading:
                self._tell_of_takeover()
        if leading:
            replication.send_due(now)

    def _tell_of_takeover(self) -> None:
        if not self._on_ground:
            name = self._air.roster.names[self._air.own]
            self._port.log_event("warning", f"the ground's planner is not heard: {name} plans")
        elif self.plan and not self._replication.has_planned:
            self._port.log_event("info", "the ground station plans again")

    def _on_pulse(self, pulse: Lead) -> None:
        self._candidacy.pulse_at = self._port.now()
        if self._on_ground:
            self._replication.limits = pulse.limits
