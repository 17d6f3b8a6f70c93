"""The names and qualities of service that the nodes share. Names are relative to the namespace."""

from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from algconn_ros.msg import LinkGains
from algconn_ros.scenario.model import Scenario

TOPOLOGY = "backbone/topology"
FORMATION = "backbone/formation"
SCHEDULE = "backbone/rotation_schedule"
HEALTH = "backbone/health"
SWARM = "backbone/swarm"
POSES = "backbone/poses"
MARKERS = "backbone/markers"
EVENTS = "backbone/events"
MODE = "backbone/mode"
READY = "backbone/ready"
DIAGNOSTICS = "/diagnostics"
CLOCK = "/clock"
TF_STATIC = "/tf_static"
REPLAN = "backbone/replan"
HOLD = "backbone/hold"
SET_LINK = "sim/set_link"
SET_UAV = "sim/set_uav"

INPUT = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Matches reliable and best-effort publishers alike."""
STREAM = QoSProfile(depth=5)
"""Reliable, so that it matches every subscriber; the Gazebo bridge takes nothing else."""
MANY = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For a topic on which every node writes at the same moment."""
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
HISTORY = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def vehicle_types(scenario: Scenario) -> dict[str, type]:
    """Return the message types of a vehicle's "pose", "gains" and "command" topics."""
    vehicles = scenario.vehicles
    return {
        "pose": Odometry if vehicles.pose_type == "odometry" else PoseStamped,
        "gains": LinkGains,
        "command": TwistStamped if vehicles.command == "velocity" else PoseStamped,
    }
