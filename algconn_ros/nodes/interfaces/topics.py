"""The names of backbone/topics.py as plain strings, and the qualities of service, for rclpy."""

from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from algconn_ros.backbone import topics as table
from algconn_ros.msg import LinkGains
from algconn_ros.scenario.model import Scenario

TOPOLOGY = table.TOPOLOGY.name
FORMATION = table.FORMATION.name
SCHEDULE = table.SCHEDULE.name
HEALTH = table.HEALTH.name
SWARM = table.SWARM.name
POSES = table.POSES.name
EVENTS = table.EVENTS.name
MODE = table.MODE.name
ORDERS = table.ORDERS.name
READY = table.READY.name
ESTIMATES = table.ESTIMATES.name
STATUS = table.STATUS.name
VEHICLES = table.VEHICLES.name
TRUTH = table.TRUTH.name
COMMAND = table.COMMAND.name
REPLAN = table.REPLAN.name
HOLD = table.HOLD.name
SET_LINK = table.SET_LINK.name
SET_UAV = table.SET_UAV.name
# These are ROS's own affair, and no logic uses them.
MARKERS = "backbone/markers"
DIAGNOSTICS = "/diagnostics"
CLOCK = "/clock"
TF_STATIC = "/tf_static"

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
