"""Runs a test file as a program, beside the simulator of an emulated mesh."""

import subprocess
import sys
from pathlib import Path


def run_on_a_mesh(program, scenario_file, *flags):
    """Return the finished `algconn mesh`, whose output and exit status are the program's."""
    mesh = [sys.executable, "-m", "algconn_ros", "mesh", *flags]
    arguments = [f"scenario:={scenario_file}", "record:=none", "--", sys.executable, program]
    return subprocess.run(
        ["env", f"PYTHONPATH={':'.join(sys.path)}", *mesh, *arguments],
        cwd=Path(__file__).parents[1],
        capture_output=True,
        text=True,
        timeout=400,
        check=False,
    )
