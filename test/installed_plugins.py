"""A small package of plug-ins, good and bad, laid out as pip installs one."""

import os

SOURCE = """
import os, re, sys
import numpy as np

def straight(view):
    return -0.4 * view.errors[view.uav]

def star(problem):
    print("a plug-in may print")
    return [(0, node) for node in range(1, problem.n)]

def raises(_):
    return 1 / 0

def exits(_):
    sys.exit(3)

def crashes(_):
    os._exit(3)

def hangs(_):
    re.match("(a+)+b", "a" * 100)  # in C, and holding the interpreter's lock

def nonsense(_):
    return [np.nan, 0, 0]

constant = 3
"""
SHARED = ["raises", "exits", "crashes", "hangs", "nonsense", "constant", "missing"]


def install(folder, monkeypatch):
    """Put the package where this process and its children find it."""
    (folder / "my_plugins.py").write_text(SOURCE, "utf-8")
    (about := folder / "my_plugins-1.0.dist-info").mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: my-plugins\nVersion: 1.0\n")
    lines = []
    for group, good in (("methods", "Star"), ("controllers", "straight")):
        lines += [f"[algconn_ros.{group}]"]
        lines += [f"{name} = my_plugins:{name.lower()}" for name in [good, *SHARED]]
    (about / "entry_points.txt").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
