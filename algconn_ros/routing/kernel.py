"""The kernel's side of a router: its routes and options, and putting everything back.

Planned routes have a table of their own, which a rule puts ahead of the main one. So they win over
a daemon's routes without replacing them, and withdrawing one uncovers whatever was there before.
"""

import errno
import socket
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from pyroute2 import IPRoute, NetlinkError

from algconn_ros.errors import InputError
from algconn_ros.routing.privilege import NEEDS_PRIVILEGE
from algconn_ros.routing.table import Kind, Route

PROTOCOL = 77
"""Marks our routes and our rule. No routing daemon has this number in <linux/rtnetlink.h>."""
TABLE = 7700
MAIN_TABLE = 254
RULE_PRIORITY = 32_000
"""Just ahead of the main table's 32766, and behind the rules that users add by priority."""
FALLBACK_METRIC = 77_000
"""Higher, and so less preferred, than any daemon's default."""
OPTIONS = (
    ("conf/{interface}/forwarding", 1),
    # A packet leaves by the interface that it came in by, so the kernel would tell its sender to
    # go direct. It does so if either the interface or "all" allows it, and obeys likewise.
    ("conf/{interface}/send_redirects", 0),
    ("conf/all/send_redirects", 0),
    ("conf/{interface}/accept_redirects", 0),
    ("conf/all/accept_redirects", 0),
    # Packets for a host that is out of range wait 3 s for its hardware address, in their socket's
    # buffer. By default one such host can fill that, and so block DDS from sending to any other.
    ("neigh/{interface}/unres_qlen_bytes", 4096),
)
"""Files under `_OPTION_FOLDER`. A router that was killed names them by position: only append."""

_OPTION_FOLDER = Path("/proc/sys/net/ipv4")
_INTERFACE_NOTE = TABLE + 1
_OPTION_NOTES = TABLE + 2
_ONLINK = 4
_SCOPE_LINK, _SCOPE_ANY = 253, 255
_THROW = 9


class _Place(NamedTuple):
    """What tells one of our routes from another."""

    table: int
    metric: int
    address: str


class KernelRoutes:
    """Keeps the kernel in step with a list of routes. Only one can exist on a host at a time."""

    def __init__(self, interface: str, own_address: str, *, forward: bool = True) -> None:
        """Undo what a killed router left, then set the options, or raise `InputError`."""
        self._interface, self._own_address, self._forward = interface, own_address, forward
        self._installed: dict[_Place, str] = {}
        with ExitStack() as undo, _explained():
            undo.enter_context(_only_router())
            self._netlink = undo.enter_context(IPRoute(strict_check=True))
            self._restore()
            self._find_interface()
            if not list(self._netlink.get_addr(family=socket.AF_INET, local=own_address)):
                raise InputError(f"no interface of this computer has the address {own_address}")
            undo.callback(self._restore)
            self._take_interface()
            self._undo = undo.pop_all()

    def apply(self, routes: Iterable[Route]) -> str:
        """Make the kernel hold exactly these routes. Return the last refusal in words, or ""."""
        wanted = {_place(route): route.next_hop.address for route in routes}
        refusal = ""
        for place in [*wanted, *(self._installed.keys() - wanted.keys())]:
            try:
                if place not in wanted:
                    self._delete(place)
                    del self._installed[place]
                elif self._installed.get(place) != wanted[place]:
                    self._put(place, wanted[place])
                    self._installed[place] = wanted[place]
            except NetlinkError as error:
                refusal = f"the route to {place.address} on {self._interface}: {error.args[1]}"
        return refusal

    def refresh(self) -> None:
        """Read back what is installed, and put back the rule and the options.

        The kernel drops routes when their interface goes down, and systemd-networkd deletes every
        rule that is not its own when it restarts.
        """
        indexes = {name: index for index, name in socket.if_nameindex()}
        with _explained():
            if indexes.get(self._interface, self._index) != self._index:
                self._restore()  # a radio that was plugged in again is a new interface
                self._take_interface()
            elif self._interface in indexes:
                for _, path, value in self._wrong_options():
                    path.write_text(str(value))
                with _unless(errno.EEXIST):
                    self._rule("add")
            self._installed = {
                place: route.get("gateway") or place.address
                for place, route in self._ours()
                if route["type"] != _THROW
            }

    def close(self) -> None:
        """Remove the routes and the rule, and give the options their old values."""
        self._undo.close()

    def _find_interface(self) -> int:
        try:
            return socket.if_nametoindex(self._interface)
        except OSError:
            names = ", ".join(name for _, name in socket.if_nameindex())
            raise InputError(
                f"routing.interface is {self._interface}, but this computer has only {names}"
            ) from None

    def _take_interface(self) -> None:
        self._index = self._find_interface()
        self._note(_INTERFACE_NOTE, self._index)
        for table, path, value in self._wrong_options():
            self._note(table, int(path.read_text()))
            path.write_text(str(value))
        self._rule("add")

    def _wrong_options(self) -> list[tuple[int, Path, int]]:
        """Return the table for the note, the file and the value of each option that is not set."""
        return [
            (table, path, value)
            for table, (path, value) in enumerate(_options(self._interface), _OPTION_NOTES)
            if int(path.read_text()) != value and (self._forward or path.name != "forwarding")
        ]

    def _note(self, table: int, number: int) -> None:
        """Keep a number where it outlives a kill, and ends with the options that it is about.

        That place is the kernel: the metric of a dummy route, in a table that no rule looks at.
        """
        self._route("add", _Place(table, number, self._own_address), type=_THROW)

    def _restore(self) -> None:
        ours = self._ours()
        notes = {place.table: place.metric for place, route in ours if route["type"] == _THROW}
        interface = dict(socket.if_nameindex()).get(notes.get(_INTERFACE_NOTE, 0), "?")
        for table, (path, _) in enumerate(_options(interface), _OPTION_NOTES):
            if table in notes and path.exists() and int(path.read_text()) != notes[table]:
                path.write_text(str(notes[table]))
        for place, route in ours:
            self._delete(place, type=route["type"])
        with _unless(errno.ENOENT):
            self._rule("del")

    def _ours(self) -> list[tuple[_Place, Any]]:
        return [
            (_Place(route.get("table"), route.get("priority") or 0, route.get("dst")), route)
            for route in self._netlink.route("dump", family=socket.AF_INET, proto=PROTOCOL)
            if route["proto"] == PROTOCOL
            and route["dst_len"] == 32
            and (
                TABLE <= route.get("table") < _OPTION_NOTES + len(OPTIONS)
                or route.get("priority") == FALLBACK_METRIC
            )
        ]

    def _put(self, place: _Place, next_hop: str) -> None:
        way: dict[str, Any] = {"gateway": next_hop, "flags": _ONLINK}
        if next_hop == place.address:
            way = {"scope": _SCOPE_LINK}
        command = "replace" if place in self._installed else "add"  # never another's route
        self._route(command, place, oif=self._index, prefsrc=self._own_address, **way)

    def _delete(self, place: _Place, **fields: Any) -> None:
        with _unless(errno.ESRCH):
            self._route("del", place, scope=_SCOPE_ANY, **fields)

    def _route(self, command: str, place: _Place, **fields: Any) -> None:
        where = {"table": place.table, "priority": place.metric, "dst": f"{place.address}/32"}
        self._netlink.route(command, proto=PROTOCOL, **where, **fields)

    def _rule(self, command: str) -> None:
        self._netlink.rule(command, table=TABLE, priority=RULE_PRIORITY, protocol=PROTOCOL)


def _place(route: Route) -> _Place:
    if route.kind is Kind.FALLBACK:
        return _Place(MAIN_TABLE, FALLBACK_METRIC, route.destination.address)
    return _Place(TABLE, 0, route.destination.address)


def _options(interface: str) -> list[tuple[Path, int]]:
    return [(_OPTION_FOLDER / name.format(interface=interface), value) for name, value in OPTIONS]


@contextmanager
def _only_router() -> Iterator[None]:
    """Hold a name that belongs to this network namespace, and that a kill sets free."""
    with socket.socket(socket.AF_UNIX) as lock:
        try:
            lock.bind("\0algconn_ros/router")
        except OSError:
            raise InputError("another router is running on this computer") from None
        yield


@contextmanager
def _unless(code: int) -> Iterator[None]:
    try:
        yield
    except NetlinkError as error:
        if error.code != code:
            raise


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except NetlinkError as error:
        if error.code == errno.EPERM:
            raise InputError(NEEDS_PRIVILEGE) from None
        raise InputError(f"the kernel refused the router's table: {error.args[1]}") from None
    except OSError as error:
        raise InputError(
            f"cannot set {error.filename}: {error.strerror}. In a container with a read-only "
            "/proc/sys, set the options of docs/network.md from outside"
        ) from None
