import os

import pytest

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"

pytest.importorskip("rclpy", reason="needs ROS 2: run scripts/test")
pytest.importorskip("algconn_ros.msg", reason="needs the built messages: run scripts/test")
