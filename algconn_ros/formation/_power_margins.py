"""The margins on the power limit. Each must fit the others, so change them together.

From the lowest share of the limit up: links are chosen for `BUDGET_SHARE * HEADROOM`, setpoints use
`HEADROOM`, the agents' guard steps in at `GUARD_THRESHOLD`, and the monitor warns at `POWER_SHARE`.
"""

# Shares of the limit.
HEADROOM = 0.96
"""The share of the power limit that setpoints may use. The rest is for errors of tracking."""
BUDGET_SHARE = 0.98
"""Of the power that setpoints may use. With this left over, placement has no cause to move."""
GUARD_THRESHOLD = 0.965
"""The share of the limit at which the guard steps in: just above what setpoints may use."""
ABOVE_SETPOINTS = 1.01
"""The guard never works against the setpoints, which rest on newer gains than the plan's."""
GUARD_STRONGEST = 0.15
"""The largest excess that is acted on, as a share. More than that is for placement to mend."""
POWER_SHARE = 0.98
"""Of the limit, from which the monitor warns. Setpoints use 0.96, and clean gains err by 1 %."""

# Allowances for what is not known.
POSITION_SIGMAS = 2.5
"""The standard deviations of the positions' error that are allowed for."""
GAIN_SIGMAS = 3.75
"""The same for the gains. It takes so many because the links that seem weakest are made longest,
and because a link's average still holds the seconds in which it was obstructed."""
TOLERATED = 1.1
"""On noisy radios the gains are never known exactly, and the power may be this far above the limit
in the worst case. Without this the formation would stay small for many minutes."""
REPORT_SIGMAS = 3.25
"""An excess is told of when it is within so many standard deviations of the gains' error. Placement
allows for more, so that the usual wandering of the estimates raises no warning."""

# Factors on the size of a formation, whose square is a factor on its power.
MEETING_ROOM = 1.04
"""A meeting place is smaller than need be by this factor, so that the switch comes before it."""
TRIM_BAND = (0.97, 1.005)
"""The formation keeps its size while the strain on its links stays in this band."""
