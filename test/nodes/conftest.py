import os

import pytest

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
# A stock Jazzy checks the type of every field that is set; the wheels do so only when asked.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"

pytest.importorskip("rclpy", reason="needs ROS 2: run scripts/test")
pytest.importorskip("algconn_ros.msg", reason="needs the built messages: run scripts/test")
