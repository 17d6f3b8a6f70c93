"""The formation between two records of it, and when the followers need another."""

import math

from algconn_ros.airlink.schedule import advanced, has_drifted
from algconn_ros.backbone.reference import Reference
from algconn_ros.scenario.model import Scenario

KEYFRAME_GAP = 0.15
"""The least seconds between records of the formation."""


class KeyFrames:
    """Every computer carries the last formation forward alike, so the leader knows their error."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._latest: tuple[Reference, float, float] | None = None
        self._sent: Reference | None = None
        self._sent_at = -math.inf

    def take(self, reference: Reference, made: float, horizon: float) -> None:
        """Note a formation, when it was made, and for how many seconds it may be carried on."""
        self._latest = reference, made, horizon

    def formation(self, now: float) -> Reference | None:
        """Return where the UAVs belong now."""
        if self._latest is None:
            return None
        reference, made, horizon = self._latest
        return advanced(reference, now - made, horizon)

    def due(self, now: float) -> bool:
        """Say whether the formation has drifted from what the followers make of the last frame."""
        waited = now - self._sent_at
        if self._sent is None or waited < KEYFRAME_GAP or not (real := self.formation(now)):
            return False
        return has_drifted(advanced(self._sent, waited), real, self._scenario)

    def make(self, now: float) -> Reference | None:
        """Return the frame to send now."""
        self._sent, self._sent_at = self.formation(now), now
        return self._sent

    def forget_sent(self) -> None:
        """Note that the followers have had another leader's frames since."""
        self._sent = None
