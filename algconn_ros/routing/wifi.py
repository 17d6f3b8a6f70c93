"""Signal strength from the kernel's Wi-Fi station table. This has not been run on hardware."""

import contextlib
import socket
from collections.abc import Iterable
from typing import Any

from pyroute2 import IW, IPRoute, NetlinkError

from algconn_ros.errors import InputError

_DISCARD_PORT = 9


class StationTable:
    """What `iw dev INTERFACE station dump` shows, by the stations' IPv4 addresses."""

    def __init__(self, interface: str) -> None:
        self._interface = interface
        try:
            self._wireless = IW()
        except (NetlinkError, OSError):
            raise InputError("routing.gains: wifi needs Wi-Fi, and this kernel has none") from None
        self._netlink = IPRoute()
        self.signals()

    def signals(self) -> dict[str, float]:
        """Return the power received from each station in dBm, or raise `InputError`."""
        try:
            index = socket.if_nametoindex(self._interface)
            stations = list(self._wireless.get_stations(index))
            neighbours = self._netlink.get_neighbours(family=socket.AF_INET, ifindex=index)
        except (NetlinkError, OSError) as error:
            raise InputError(
                f"cannot read the Wi-Fi stations of {self._interface}: {error.args[-1]}"
            ) from None
        return signals_by_address(stations, neighbours)

    def close(self) -> None:
        """Close the netlink sockets."""
        self._wireless.close()
        self._netlink.close()


def _resolve(interface: str, addresses: Iterable[str]) -> None:
    """Have the kernel look these neighbours up. Only unicast fills its ARP table, broadcasts never.

    An empty datagram does that without privileges. It bypasses the routes, which may lead through
    a relay.
    """
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.setblocking(False)
        for address in addresses:
            with contextlib.suppress(OSError):  # the caller reports who stays without a signal
                udp.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, interface.encode())
                udp.sendto(b"", socket.MSG_DONTROUTE, (address, _DISCARD_PORT))


def signals_by_address(stations: Iterable[Any], neighbours: Iterable[Any]) -> dict[str, float]:
    """Join nl80211's stations to the ARP table's entries by their hardware addresses."""
    signals = {}
    for station in stations:
        if info := station.get_attr("NL80211_ATTR_STA_INFO"):
            # Not every driver keeps the average, and one that has measured nothing yet says 0.
            dbm = info.get_attr("NL80211_STA_INFO_SIGNAL_AVG")
            if dbm := dbm or info.get_attr("NL80211_STA_INFO_SIGNAL"):
                signals[station.get_attr("NL80211_ATTR_MAC")] = float(dbm)
    return {
        neighbour.get_attr("NDA_DST"): signals[hardware]
        for neighbour in neighbours
        if (hardware := neighbour.get_attr("NDA_LLADDR")) in signals
    }
