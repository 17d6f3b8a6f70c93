"""Whole flights on real firmware, and what must hold in each."""

import json
import subprocess
import sys


def figures_of(name):
    command = [sys.executable, "-m", "benchmarks.autopilot", "--json", name]
    figures = json.loads(subprocess.check_output(command, text=True, timeout=900).splitlines()[-1])
    print(figures)
    return figures


def fly(name):
    figures = figures_of(name)
    assert min(figures["closest_pair"].values()) >= figures["safe_distance"]
    assert (figures["still_armed"], figures["parameters_set"]) == (0, 0)
    assert figures["end_height"] < 0.5
    return figures


def check_faults(figures):
    assert figures["velocities_to_a_pilot"] == 0
    assert figures["phase_when_replaced"] == "leaving"
    assert figures["from_home"] < 2.5
    assert figures["formation_error"] < 2
    assert "every vehicle has landed" in figures["output"]
    assert "did not" not in figures["output"]
