"""How strong a claim to plan this computer can make. election.py compares the claims."""

import math
from collections import deque

from algconn_ros._since import Since
from algconn_ros.airlink.election import CLAIM_TIMEOUT, GROUND_STRENGTH, LISTEN_SECONDS, Election
from algconn_ros.airlink.neighbourhood import Neighbourhood
from algconn_ros.scenario.model import Scenario

PULSE_TIMEOUT = 8.0
"""This computer's planner is gone after this many silent seconds. A restart is quicker."""
INHERIT_TIMEOUT = 5.0
"""The ground station waits this long at most for an acting planner's plan and formation."""
OUT_OF_TOUCH = CLAIM_TIMEOUT - 1.0
"""A ground station that hears no UAV for this long stands by, before a UAV takes over."""
SIZE_SECONDS = 5.0
"""A claim is as strong as the part was at its smallest in this time. So when two parts meet, the
planner of the larger remains, and its formation with it."""


class Candidacy:
    """`pulse_at` is when this computer's planner last gave a sign of life."""

    def __init__(self, scenario: Scenario, around: Neighbourhood, election: Election) -> None:
        self.pulse_at = self._contact_until = -math.inf
        self._scenario, self._around, self._election = scenario, around, election
        self._contact = Since()
        self._sizes: deque[tuple[float, int]] = deque()

    def of_uav(self, now: float, *, has_plan: bool) -> int:
        """Return the strength of a UAV's claim; 0 if it cannot plan now."""
        size, scenario = self._size(now), self._scenario
        # A UAV on its own has no links to plan, but a relay can still follow its teams.
        alone = self._around.uavs_reached == 1 < len(scenario.uavs)
        useful = not alone or (scenario.placement_mode.joins_teams and self._around.part.sum() > 1)
        return size if has_plan and useful and now - self.pulse_at <= PULSE_TIMEOUT else 0

    def of_ground(self, claims: dict[int, int], now: float, *, informed: bool) -> int:
        """Return the same for the ground. It is `informed` once it has the leader's work."""
        size, leading = self._size(now), self._election.leading
        if now - self.pulse_at > PULSE_TIMEOUT:
            return 0
        if self._around.uavs_reached:
            self._contact_until = now
        # A larger part that comes back has flown on under its own planner: carry on from that.
        outgrown = leading and max(claims.values(), default=0) > max(size, 1)
        if now - self._contact_until > OUT_OF_TOUCH or outgrown:
            self._contact.update(False, now)
        elif self._around.uavs_reached:
            self._contact.update(True, now)
        wait = 0.0
        if not leading:
            self._sizes.clear()
            wait = LISTEN_SECONDS if informed or not claims else INHERIT_TIMEOUT
        return GROUND_STRENGTH if now - self._contact.start >= wait else 0

    def _size(self, now: float) -> int:
        """Return the fewest UAVs that were reached in the last `SIZE_SECONDS`."""
        reached = self._around.uavs_reached
        while self._sizes and (self._sizes[-1][1] >= reached):
            self._sizes.pop()
        self._sizes.append((now, reached))
        while now - self._sizes[0][0] > SIZE_SECONDS:
            self._sizes.popleft()
        return self._sizes[0][1]
