"""Who plans: the ground station while it is heard, and otherwise one UAV of each part.

There is no vote, since a part may be of any size. A host that plans says so in its status. Of two
that hear of each other, the weaker claim is given up.
"""

from collections.abc import Collection, Mapping

GROUND_STRENGTH = 255
"""The ground station's claim beats any UAV's, whose strength is the size of its part."""
CLAIM_TIMEOUT = 3.0
"""Seconds for which a status counts. The agents fly on for two of them, and then wait."""
LISTEN_SECONDS = 1.5
"""A host that has just started, or has just come back, first listens this long for a claim."""
TURN_SECONDS = 1.5
"""Each UAV gives those listed before it this long to claim, which is time to cross the swarm."""


class Election:
    """One host's view. `leader` is the number of the host that plans, or None."""

    def __init__(self, own: int) -> None:
        self.leader: int | None = None
        self._own = own
        self._vacant_since = self._listening_since = 0.0

    @property
    def leading(self) -> bool:
        """Whether this host plans."""
        return self.leader == self._own

    def update(
        self, strength: int, claims: Mapping[int, int], able: Collection[int], now: float
    ) -> None:
        """Decide again.

        Args:
            strength: Of the claim that this host could make; 0 if it cannot plan now.
            claims: The strength of each other host that claims to plan.
            able: The other UAVs that could.
        """
        if not strength:
            self._listening_since = now
        if claims or self.leading:
            self._vacant_since = now
        turn = max(self._vacant_since, self._listening_since + LISTEN_SECONDS)
        turn += TURN_SECONDS * sum(host < self._own for host in able)
        standing = dict(claims)
        if strength and (self.leading or strength == GROUND_STRENGTH or now > turn):
            standing[self._own] = strength
        self.leader = max(standing, key=lambda host: (standing[host], -host), default=None)
