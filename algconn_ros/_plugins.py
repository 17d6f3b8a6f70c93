"""Finds a user's own topology methods and formation laws by name. docs/plugins.md describes them.

A name is built in, or an installed entry point, or a function that `provided` has made known.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from algconn_ros.errors import InputError
from algconn_ros.synthesis.options import METHODS

Function = Callable[[Any], Any]

CONSENSUS = "consensus"
"""The name of the built-in formation law."""


class Kind(NamedTuple):
    """What can be plugged in: its word in messages, its group of entry points, and our own."""

    noun: str
    group: str
    built_in: tuple[str, ...]

    def checked(self, name: str) -> str:
        """Return the name if it is known. No plug-in's code is run for that."""
        if name in self.built_in or self.function(name) or _any_name.get():
            return name
        if name in (installed := self.installed()):
            return name
        raise InputError(
            f"unknown {self.noun} {name!r:.70}; choose from "
            f"{', '.join([*self.built_in, *sorted(installed.keys() - self.built_in)])}. "
            f"Your own must be installed as an entry point in {self.group}"
        )

    def function(self, name: str) -> Function | None:
        """Return the function that has been provided under this name, if any."""
        return (_functions.get() or {}).get((self.group, name))

    def installed(self) -> dict[str, Any]:
        """Return the entry points by their names in lower case, as a scenario has them."""
        from importlib.metadata import entry_points  # slow to load, and seldom needed

        return {point.name.lower(): point for point in entry_points(group=self.group)}


METHOD = Kind("method", "algconn_ros.methods", tuple(METHODS))
LAW = Kind("law", "algconn_ros.controllers", (CONSENSUS,))

_functions: ContextVar[Mapping[tuple[str, str], Function] | None]
_functions = ContextVar("functions", default=None)
_any_name = ContextVar("any_name", default=False)


class Names(NamedTuple):
    """What to put in `network.method` and `control.law`. None leaves the scenario's own."""

    method: str | None
    controller: str | None


@contextmanager
def provided(
    method: Function | str | None = None, controller: Function | str | None = None
) -> Iterator[Names]:
    """Make functions known on this thread, and yield their names. A name is passed on as it is.

    >>> with provided(method=sorted, controller="consensus") as names:
    ...     names, METHOD.function("sorted")
    (Names(method='sorted', controller='consensus'), <built-in function sorted>)
    """
    functions, names = dict(_functions.get() or {}), list[str | None]()
    for kind, given, word in ((METHOD, method, "method"), (LAW, controller, "controller")):
        if callable(given):
            names.append(name := _name_of(given, kind))
            functions[kind.group, name] = given
        elif given is None or isinstance(given, str):
            names.append(given)
        else:
            raise InputError(f"{word} must be a name or a function, not {given!r:.70}")
    token = _functions.set(functions)
    try:
        yield Names(*names)
    finally:
        _functions.reset(token)


@contextmanager
def any_name() -> Iterator[None]:
    """Accept names that are not known here, so that a log opens without the plug-ins that flew."""
    token = _any_name.set(True)
    try:
        yield
    finally:
        _any_name.reset(token)


def _name_of(function: Any, kind: Kind) -> str:
    """Return a name that is the same in every process, and is none of ours."""
    function = getattr(function, "func", function)  # of a `functools.partial`
    name = re.sub(r"\W", "", getattr(function, "__name__", type(function).__name__)).lower()[:64]
    return f"own-{name}" if name in kind.built_in or not name else name
