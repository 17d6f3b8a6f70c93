"""The same cuts under babeld alone, on the same emulated mesh."""

import subprocess
import time
from typing import Any

from algconn_ros.routing.emulation.air import Air, on
from algconn_ros.routing.emulation.isolation import tool
from algconn_ros.routing.emulation.layout import INTERFACE
from benchmarks.flight.waiting import wait_for
from benchmarks.network import still, traffic

SETTINGS = {
    # babeld picks this type by itself on a Wi-Fi interface, which a veth is not.
    "defaults": ("type wireless", 30),
    # Hellos as often as our probes.
    "fast hellos": ("type wireless hello-interval 0.04", 5),
    # And a link is down when two of three are missed, with no estimate of its quality.
    "fast hellos, 2 of 3": ("type wired split-horizon false hello-interval 0.04", 5),
}
"""Each interface setting, with the seconds that it gets to converge."""
PAIRS = [(0, 1), (2, 3), (4, 5), (6, 7), (0, 4)]


def measure() -> dict[str, Any]:
    """Return the gaps under each setting."""
    scenario, air, figures = still.build(), Air(), {}
    names = scenario.names
    for label, (setting, warm_up) in SETTINGS.items():
        qualities = scenario.gain_table() / scenario.gain_table().max()
        air.set(qualities)
        command = [str(tool("babeld")), "-r", "-I", "", "-c", "/dev/null"]
        command += ["-C", f"interface {INTERFACE} {setting}"]
        daemons = [
            subprocess.Popen([*on(name), *command, "-S", f"/run/{name}.babel"]) for name in names
        ]
        time.sleep(warm_up)
        gaps = []
        for a, b in PAIRS:
            flows = [traffic.Flow(names[a], names[b]), traffic.Flow(names[b], names[a])]

            def flowing(flows: list[traffic.Flow] = flows) -> bool:
                return all(flow.flowing() for flow in flows)

            wait_for(flowing, "the flows")
            hop = names.index(traffic.path(names[a], names[b], names)[1])
            qualities[a, hop] = qualities[hop, a] = 0
            began = time.monotonic()
            air.set(qualities)
            time.sleep(1)
            wait_for(flowing, "the flows to resume")
            gaps.append(round(max(flow.gap(began) for flow in flows), 3))
            for flow in flows:
                flow.close()
        figures[label] = gaps
        for daemon in daemons:
            daemon.terminate()
            daemon.wait()
    return figures
