"""Run on the ground station: sets the planner's `links` to each argument in turn."""

import os
import sys
import time

from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from benchmarks.flight.rig import Probe

SECONDS_BETWEEN = 4.0

if __name__ == "__main__":
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SUBNET"
    probe = Probe(int(os.environ.get("ROS_DOMAIN_ID", "0")))
    for links in sys.argv[1:]:
        value = Parameter("links", value=int(links)).to_parameter_msg()
        probe.call(SetParameters, "planner/set_parameters", parameters=[value])
        time.sleep(SECONDS_BETWEEN)
    probe.close()
