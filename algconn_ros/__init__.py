"""UAV backbone networks of maximum algebraic connectivity.

The public names load on first use, so that a node which needs no solver never imports one.
"""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

from algconn_ros import _moved

# Lets a source checkout find the generated `msg` and `srv` packages of a colcon build.
__path__ = extend_path(__path__, __name__)
_moved.install()
__version__ = "0.4.0"
__all__ = [
    "InputError",
    "Problem",
    "Solution",
    "Status",
    "analyze",
    "place_relays",
    "read_flight",
    "read_gains",
    "rehearse",
    "repair",
    "solve",
]

if TYPE_CHECKING:
    from algconn_ros.errors import InputError
    from algconn_ros.files.bag._series import read_flight
    from algconn_ros.files.gains import read_gains
    from algconn_ros.formation.relays.desk import place_relays
    from algconn_ros.graph.measures import analyze
    from algconn_ros.graph.problem import Problem
    from algconn_ros.graph.solution import Solution, Status
    from algconn_ros.rehearsal._api import rehearse
    from algconn_ros.synthesis.api import repair, solve

_HOMES = {
    "InputError": "errors",
    "Problem": "graph.problem",
    "Solution": "graph.solution",
    "Status": "graph.solution",
    "analyze": "graph.measures",
    "place_relays": "formation.relays.desk",
    "read_flight": "files.bag._series",
    "read_gains": "files.gains",
    "rehearse": "rehearsal._api",
    "repair": "synthesis.api",
    "solve": "synthesis.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
