"""Programs written against a release find every name where it was."""

import ast
import inspect
import itertools
import re
import subprocess
import sys
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from released_api import public_names

from algconn_ros import _moved

ROOT = Path(__file__).parents[1]
LINES = (ROOT / "test" / "data" / "released_api.txt").read_text(encoding="utf-8").splitlines()
RELEASED = [re.fullmatch(r"(\S+) ([\w.]+)(?:\((.*)\))?", line).groups() for line in LINES]


def refusal(function, words):
    """Return why a call that was written for these parameters would no longer work, or ""."""
    words = words.split(", ") if words else []
    positional = [word.rstrip("=") for word in itertools.takewhile("*".__ne__, words)]
    named = dict.fromkeys(word.rstrip("=") for word in words if word != "*")
    signature = inspect.signature(function)
    try:
        signature.bind(**named)
        signature.bind(**{name: None for name in named if name in words})
        bound = signature.bind_partial(*positional).arguments
    except TypeError as error:
        return str(error)
    # A parameter may have a new name if the old one is still taken as a keyword.
    kept = {name for name, each in signature.parameters.items() if each.kind is each.KEYWORD_ONLY}
    moved = [old for new, old in bound.items() if isinstance(old, str) and old not in (new, *kept)]
    return f"{moved} are in another place" if moved else ""


@pytest.mark.parametrize("package", sorted({module.split(".")[0] for module, _, _ in RELEASED}))
def test_every_released_name_is_in_its_old_place_and_takes_its_old_arguments(package):
    if package == "nodes":
        pytest.importorskip("algconn_ros.msg", reason="needs the built messages")
    broken = []
    for module, name, words in RELEASED:
        if module.split(".")[0] == package:
            try:
                value = attrgetter(name)(import_module(f"algconn_ros.{module}"))
            except AttributeError:
                broken.append(f"{module}.{name} is gone")
                continue
            if words is not None and (why := refusal(value, words)):
                broken.append(f"{module}.{name}({words}): {why}")
    assert not broken, "\n".join(broken)


def test_calls_whose_arguments_changed_work_in_both_forms(tmp_path):
    from algconn_ros.files.forms.links import Link, assemble
    from algconn_ros.files.forms.table import Reading
    from algconn_ros.files.planner_memory import recall_gains, remember_gains

    from algconn_ros.graph.graph_input import Attributes, links_of
    from algconn_ros.graph.sparse_spectrum import Modes

    graph = nx.Graph([(0, 1, {"weight": 1, "rate": 5})])
    for links in (
        links_of(graph, "rate", False),
        links_of(graph, weight="rate", priced=False),
        links_of(graph, chosen=Attributes("rate"), priced=False),
    ):
        assert links.gains.tolist() == [5]
    modes = Modes(np.array([2.0]), np.array([[1.0], [-1.0]]) / 2**0.5, np.zeros(1))
    assert modes.lowest_two(5.0) == modes.lowest_two(unit=5.0) == (10, 0)
    assert modes.lowest_two(links) == pytest.approx((10, 0))
    remember_gains(tmp_path / "gains", learnt={"mean": np.ones(2)})
    assert recall_gains(tmp_path / "gains")["mean"].tolist() == [1, 1]
    assert list(assemble([Link("line 1", "7", "3", 2.0)], Reading(source="file")).names) == [3, 7]


def test_a_changed_signature_is_noticed():
    assert not refusal(lambda a, b=0, new=0, *, c=0: None, "a, b=, *, c=")
    for changed in (lambda a, x=0: 0, lambda b, a: 0, lambda a, b: 0, lambda a, new, b=0: 0):
        assert refusal(changed, "a, b=")


def test_a_new_public_name_is_one_that_the_manual_offers():
    released = {(module, name) for module, name, _ in RELEASED}
    released |= {
        (home.__name__.removeprefix("algconn_ros."), new)
        for module, name in released
        if module in _moved.MODULES or module in _moved.NAMES
        for home, new in [_moved._home(module, name)]
        if not module.startswith("nodes")
    }
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    new = [
        f"{module}.{name}"
        for module, name in public_names()
        if (module, name) not in released
        and f"algconn_ros.{module}.{name}" not in manual
        and not (module.startswith("nodes.") and name == "main")  # a node's executable
    ]
    assert not new, f"begin with an underscore, or offer in the manual by the full name: {new}"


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
