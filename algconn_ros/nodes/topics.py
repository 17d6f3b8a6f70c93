"""The names and qualities of service that the nodes share. Names are relative to the namespace."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

TOPOLOGY = "backbone/topology"
FORMATION = "backbone/formation"
SCHEDULE = "backbone/rotation_schedule"
HEALTH = "backbone/health"
SWARM = "backbone/swarm"
MARKERS = "backbone/markers"
EVENTS = "backbone/events"
MODE = "backbone/mode"
READY = "backbone/ready"
DIAGNOSTICS = "/diagnostics"
CLOCK = "/clock"
REPLAN = "backbone/replan"
HOLD = "backbone/hold"
SET_LINK = "sim/set_link"
SET_UAV = "sim/set_uav"

INPUT = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Matches reliable and best-effort publishers alike."""
STREAM = QoSProfile(depth=5)
"""Reliable, so that it matches every subscriber; the Gazebo bridge takes nothing else."""
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
HISTORY = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
