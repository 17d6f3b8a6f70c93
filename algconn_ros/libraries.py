"""The Python libraries of a colcon build: `ros2 run algconn_ros install_libraries` installs them.

OR-Tools needs numpy 2, while Ubuntu 24.04 and the ROS packages built on it have numpy 1. So our
libraries live in a virtual environment that does not see the system's, and only our own processes
run in it. ROS itself still reaches them, through the PYTHONPATH that its setup file sets.

This module runs on the system's Python, so it imports only the standard library.
"""

import argparse
import os
import subprocess
import sys
import tomllib
from pathlib import Path

_COMMAND = "ros2 run algconn_ros install_libraries"
ADVICE = f"The Python libraries of algconn_ros are missing or too old. Run: {_COMMAND}"
REINSTALL = f"If a library is at fault, run `{_COMMAND}`; in a checkout, delete .venv"
_WARM_UP = "from algconn_ros.synthesis.api import warm_up; warm_up()"


def install_prefix() -> Path | None:
    """Return the folder that colcon installed the package into, if its workspace is sourced."""
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        if Path(prefix, "share", "algconn_ros", "pyproject.toml").exists():
            return Path(prefix)
    return None


def environment() -> Path | None:
    """Return where the virtual environment belongs, whether it is there or not."""
    if chosen := os.environ.get("ALGCONN_VENV"):
        return Path(chosen).expanduser().absolute()
    prefix = install_prefix()
    # Not under lib/ or share/, which `ros2 run` and `ros2 launch` search file by file.
    return prefix / "opt" / "algconn_ros" / "venv" if prefix else None


def python() -> str:
    """Return the interpreter that has the libraries: the environment's, or else the present one."""
    folder = environment()
    if folder is None or folder.resolve() == Path(sys.prefix).resolve():
        return sys.executable
    interpreter = folder / "bin" / "python"
    is_venv = (folder / "pyvenv.cfg").exists() and interpreter.exists()
    return str(interpreter) if is_venv else sys.executable


def main() -> int:
    """Make or update the environment, and compile the solver's kernels in it."""
    argparse.ArgumentParser(
        prog="install_libraries",
        description="Install the Python libraries of algconn_ros into a virtual environment in "
        "the workspace's install folder, or in the folder that ALGCONN_VENV names.",
    ).parse_args()
    prefix, folder = install_prefix(), environment()
    if prefix is None or folder is None:
        print("source the workspace first: source install/setup.bash", file=sys.stderr)
        return 2
    project = (prefix / "share" / "algconn_ros" / "pyproject.toml").read_text(encoding="utf-8")
    wanted = tomllib.loads(project)["project"]["dependencies"]
    interpreter = str(folder / "bin" / "python")
    steps = [
        (
            f"making {folder}",
            [sys.executable, "-m", "venv", str(folder)],
            "It needs python3-venv, and a folder that you may write to: ALGCONN_VENV names one",
        ),
        (
            "installing the libraries",
            # With -I, pip does not count what happens to be on PYTHONPATH as installed.
            [interpreter, "-I", "-m", "pip", "install", "--quiet", *wanted],
            "See what pip printed; it needs the network",
        ),
        (
            "compiling the solver kernels, which takes a minute",
            [interpreter, "-P", "-c", _WARM_UP],
            "Check that PYTHONPATH names no folder with older libraries",
        ),
    ]
    for words, step, advice in steps:
        print(f"algconn: {words}", flush=True)
        try:
            subprocess.run(step, check=True)
        except (OSError, subprocess.CalledProcessError):
            print(f"algconn: that failed. {advice}", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            print("algconn: interrupted; run it again to finish", file=sys.stderr)
            return 130
    print("algconn: ready: ros2 launch algconn_ros backbone.launch.py")
    return 0
