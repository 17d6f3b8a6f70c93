"""The package on a system whose own Python has old libraries, as Ubuntu 24.04's does."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from algconn_ros import libraries

ROOT = Path(__file__).parents[2]
OLD = Path(sys.prefix, "old_libraries")
SOLVE = ["-m", "algconn_ros.entry", "algconn_ros.cli", "solve", "shipped:dissertation_n8_01"]

needs_old = pytest.mark.skipif(not OLD.is_dir(), reason="needs the old libraries: run scripts/test")


@pytest.fixture
def system_python(tmp_path):
    """Run the Python that our environment was made from, with the old libraries as its own."""
    site = Path(sysconfig.get_path("purelib", "posix_user", {"userbase": str(tmp_path)}))
    site.parent.mkdir(parents=True)
    site.symlink_to(OLD)

    def run(*words, **variables):
        base = {"PYTHONUSERBASE": str(tmp_path), "PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
        command = [sys._base_executable, *words]
        return subprocess.run(command, env=base | variables, capture_output=True, text=True)

    return run


@needs_old
def test_an_executable_moves_to_the_environment_and_sees_nothing_old(system_python):
    assert "7.4.4" in system_python("-c", "import coverage; print(coverage.__version__)").stdout
    done = system_python(*SOLVE, ALGCONN_VENV=sys.prefix)
    assert (done.returncode, done.stderr) == (0, "")
    assert "λ2" in done.stdout


@needs_old
def test_our_libraries_in_front_of_the_old_ones_hide_all_that_would_break_them(system_python):
    path = os.pathsep.join([str(ROOT), sysconfig.get_path("purelib")])
    done = system_python(*SOLVE, PYTHONPATH=path)
    assert done.returncode == 0, done.stderr


@needs_old
def test_without_the_libraries_the_launch_file_says_what_to_do(system_python, tmp_path):
    code = """
import sys
from algconn_ros.errors import InputError
from algconn_ros.run import arguments, exits, launch_steps, process, scratch
try:
    launch_steps.prepare({}, scratch.ScratchFolder().path)
except InputError as error:
    print(error)
"""
    done = system_python("-c", code)
    assert done.stdout.endswith("Run: ros2 run algconn_ros install_libraries\n")
    assert "Traceback" not in done.stdout + done.stderr


def test_the_environment_lies_in_the_sourced_workspace(tmp_path, monkeypatch):
    monkeypatch.delenv("ALGCONN_VENV", raising=False)
    monkeypatch.setenv("AMENT_PREFIX_PATH", os.pathsep.join(["/nowhere", str(tmp_path)]))
    assert libraries.environment() is None
    (tmp_path / "share" / "algconn_ros").mkdir(parents=True)
    (tmp_path / "share" / "algconn_ros" / "pyproject.toml").touch()
    assert libraries.python() == sys.executable
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", libraries.environment()])
    assert libraries.python() == str(tmp_path / "opt" / "algconn_ros" / "venv" / "bin" / "python")
