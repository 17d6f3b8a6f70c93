"""Upper bounds on λ2 from relaxations, as compared in Nagarajan's dissertation."""

from algconn_ros.synthesis.relaxations.compare import Bound, Bounds, relaxation_bounds

__all__ = ["Bound", "Bounds", "relaxation_bounds"]
