"""The sources of gains that `routing.gains` can name. To add one, write its class and list it.

Whether a link is up, and what share of packets crosses it, is measured apart from these: by probes,
or by the air link's frames. A source turns that, and whatever else it knows, into gains.
"""

from collections.abc import Mapping
from typing import ClassVar, Protocol

from algconn_ros.errors import InputError
from algconn_ros.routing.link_gains import reported_gains
from algconn_ros.scenario.model import Scenario


class GainSource(Protocol):
    """One UAV's source of gains.

    Attributes:
        units: The values of `gains.reported` that it can serve.
        emulated: Whether it works on the emulated mesh. If not, the simulator's radios report.
        trouble: Why it cannot measure now; "" if it can.
    """

    units: ClassVar[tuple[str, ...]]
    emulated: ClassVar[bool]
    trouble: str

    def __init__(self, scenario: Scenario, row: int) -> None:
        """Start measuring, or raise `InputError`."""

    def gains(self, deliveries: Mapping[int, float]) -> dict[str, float]:
        """Return each peer's gain by name. `deliveries` is 1 / ETX by row, and 0 for down."""

    def close(self) -> None:
        """Stop measuring."""


class Deliveries:
    """A link's gain is its delivery, times the gain table's entry if there is a table."""

    units: ClassVar[tuple[str, ...]] = ("linear", "db")
    emulated: ClassVar[bool] = True
    trouble = ""

    def __init__(self, scenario: Scenario, row: int) -> None:
        self._scenario, self._row = scenario, row

    def gains(self, deliveries: Mapping[int, float]) -> dict[str, float]:
        return reported_gains(self._scenario, self._row, deliveries)

    def close(self) -> None:
        pass


class WifiSignals:
    """A link's gain is the signal in the kernel's Wi-Fi station table."""

    units: ClassVar[tuple[str, ...]] = ("rssi", "db")
    emulated: ClassVar[bool] = False

    def __init__(self, scenario: Scenario, row: int) -> None:
        from algconn_ros.routing.wifi import StationTable  # slow to load

        self.trouble = ""
        self._scenario, self._row = scenario, row
        self._stations = StationTable(str(scenario.routing.interface))

    def gains(self, deliveries: Mapping[int, float]) -> dict[str, float]:
        from algconn_ros.routing.wifi import _resolve

        heard = [self._scenario.uavs[peer] for peer, delivery in deliveries.items() if delivery]
        try:
            signals, self.trouble = self._stations.signals(), ""
            if unseen := [uav for uav in heard if uav.address not in signals]:
                _resolve(
                    str(self._scenario.routing.interface), [u.address for u in unseen if u.address]
                )
                self.trouble = (
                    f"no Wi-Fi signal for {', '.join(uav.name for uav in unseen)}, although heard, "
                    "so those links count as down: check each one's `address` in the scenario"
                )
        except InputError as error:
            signals, self.trouble = {}, str(error)
        return reported_gains(self._scenario, self._row, deliveries, signals)

    def close(self) -> None:
        self._stations.close()


SOURCES: dict[str, type[GainSource]] = {"probes": Deliveries, "wifi": WifiSignals}
"""By name. scenario/routing.py lists the same names, since it sits below this package."""


def open_source(scenario: Scenario, row: int) -> GainSource:
    """Return the scenario's source of gains for one UAV."""
    if not scenario.routing.gains:
        raise InputError(f"say how to measure links, in routing.gains: {' or '.join(SOURCES)}")
    return SOURCES[scenario.routing.gains](scenario, row)
