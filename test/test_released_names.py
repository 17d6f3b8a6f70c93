"""Programs written against a release find every name where it was."""

import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from algconn_ros import _moved

ROOT = Path(__file__).parents[1]
# Each line is a released module and its public names, less the compiled kernels.
LINES = (ROOT / "test" / "data" / "released_names.txt").read_text(encoding="utf-8").splitlines()
RELEASED = {module: names for module, *names in map(str.split, LINES)}


@pytest.mark.parametrize("package", sorted({name.split(".")[0] for name in RELEASED}))
def test_every_released_name_imports_from_its_old_place(package):
    if package == "nodes":
        pytest.importorskip("algconn_ros.msg", reason="needs the built messages")
    missing = [
        f"{module}.{name}"
        for module, names in RELEASED.items()
        if module.split(".")[0] == package and (found := import_module(f"algconn_ros.{module}"))
        for name in names
        if not hasattr(found, name)
    ]
    assert not missing


def test_an_old_name_is_the_same_object_and_can_be_patched(monkeypatch):
    old = import_module("algconn_ros.backbone.handover")
    new = import_module("algconn_ros.backbone.planning.topology_switch")
    assert old.Handover is new.TopologySwitch
    assert "Handover" in old.__all__
    monkeypatch.setattr(old, "PATIENCE", 1.5)
    assert new.ARRIVAL_TIMEOUT == 1.5
    with pytest.raises(AttributeError, match="handover"):
        _ = old.never_there


def test_our_own_code_uses_the_new_places():
    old = {f"algconn_ros.{name}" for name in _moved.MODULES}
    stale = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for folder in ("algconn_ros", "benchmarks", "launch")
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom)
        and old & {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    ]
    assert not stale


def test_the_table_loads_no_library():
    check = "import algconn_ros, sys; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], cwd=ROOT, check=False).returncode == 0
