import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

from numba.core import event

import algconn_ros
from algconn_ros.synthesis import stopwatch
from algconn_ros.synthesis.compiled import kernel
from algconn_ros.synthesis.stopwatch import STOPWATCH

KERNEL = (
    "from algconn_ros.synthesis.compiled import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
)

AFTER_WARM_UP = """
import sys
from numba.core import event
from algconn_ros.synthesis import api
from algconn_ros import Problem
from benchmarks.families import distance, uniform

api.warm_up()
with event.install_recorder("numba:compiler_lock") as recorder:
    for n, links in (8, 7), (8, 10), (30, 29), (30, 45):
        for limits in {}, {"max_diameter": 5, "max_power": 9, "max_degree": 6, "fixed": ((0, 1),)}:
            old = api.solve(uniform(n, 0), links=links, time_limit=0.1, **limits).edges
            api.repair(Problem(gains=distance(n, 0).T, links=links, **limits), old)
print(len(recorder.buffer))
"""


def python(code, folder):
    paths = os.pathsep.join([str(folder), str(Path(algconn_ros.__file__).parents[1])])
    environment = os.environ | {"PYTHONPATH": paths}
    command = [sys.executable, "-B", "-c", code]
    return subprocess.run(
        command, env=environment, stdout=subprocess.PIPE, check=True
    ).stdout.split()


def test_nothing_compiles_or_loads_after_the_warm_up(tmp_path):
    assert python(AFTER_WARM_UP, tmp_path) == [b"0"]


def test_the_cache_serves_without_the_package_folder_and_sees_edits_to_a_callee(
    tmp_path, monkeypatch
):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    (tmp_path / "__pycache__").touch()  # not even root can make the folder now
    (tmp_path / "outer.py").write_text(KERNEL.format("from inner import one", "two", "2 * one()"))
    code = "from outer import two; print(two(), len(two.stats.cache_hits))"
    results = []
    for value in ("1", None, "21"):
        if value:
            (tmp_path / "inner.py").write_text(KERNEL.format("", "one", value))
        results.append(python(code, tmp_path))
    assert results == [[b"2", b"0"], [b"2", b"1"], [b"42", b"0"]]


def test_the_clock_stands_still_while_a_kernel_compiles(monkeypatch):
    @kernel
    def square(value):
        return value * value

    class SlowCompiler(event.Listener):
        def on_start(self, _):
            wall.seconds += 100

        def on_end(self, _):
            pass

    wall = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(stopwatch, "time", SimpleNamespace(perf_counter=lambda: wall.seconds))
    monkeypatch.setattr(STOPWATCH, "_lost", [0.0])
    now = STOPWATCH.reader()
    with event.install_listener("numba:compiler_lock", SlowCompiler()):
        assert square(3) == 9
    wall.seconds += 1
    assert wall.seconds > 100 and now() == 1
