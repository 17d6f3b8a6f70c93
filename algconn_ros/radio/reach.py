"""How far a link can be relied on."""

import numpy as np

from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.curve import heard_within, stated_range
from algconn_ros.scenario.model import Scenario

RELIABLE_SHARE = 0.95
"""Of a stated range. The rest is for errors of position and of tracking."""
FADE_MARGIN = 3.5
"""Standard deviations of the reports' noise between a link's mean power and the receiver's floor.
At this margin a link that reports twice a second at each end drops about once in 20 minutes."""
LEAST_MARGIN_DB = 1.0
"""For rounding and for errors of position, on radios without noise."""


def reliable_ranges(
    scenario: Scenario, gains: Array, noise_db: Array | float, fade_margin: float = FADE_MARGIN
) -> Array:
    """Return the distance up to which links of these gains stay up; infinite if none is known."""
    margin_db = np.maximum(fade_margin * noise_db, LEAST_MARGIN_DB)
    heard = heard_within(scenario, gains, margin_db)
    return np.minimum(heard, RELIABLE_SHARE * stated_range(scenario))
