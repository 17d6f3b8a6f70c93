"""The pip build: library and command, without ROS. colcon builds through CMakeLists.txt."""

from setuptools import find_namespace_packages, setup

folders = find_namespace_packages("config")
setup(
    packages=[
        *find_namespace_packages(include=["algconn_ros*"], exclude=["*__pycache__"]),
        "algconn_ros.config",
        *(f"algconn_ros.config.{folder}" for folder in folders),
    ],
    package_dir={"algconn_ros.config": "config"},
    # Every file in these folders belongs to the product: templates, scripts, tables, scenarios.
    package_data={"": ["*"]},
)
