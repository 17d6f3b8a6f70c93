"""The pip build: library and command, without ROS. colcon builds through CMakeLists.txt."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages(include=["algconn_ros*"]), "algconn_ros.config"],
    package_dir={"algconn_ros.config": "config"},
    package_data={
        "": ["py.typed", "*.html", "*.css", "*.js", "*.jinja"],
        "algconn_ros.config": ["**/*"],
    },
)
