"""A flight of real processes, and a node that watches and pokes it over DDS."""

import contextlib
import itertools
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import rclpy
from algconn_ros.srv import SetLink, SetUav
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_srvs.srv import SetBool

from algconn_ros import msg
from algconn_ros.backbone.plan import Plan
from algconn_ros.nodes.core.spin import Executor
from algconn_ros.nodes.interfaces import convert, topics
from algconn_ros.run.settings import resolve
from algconn_ros.tether import tethered
from benchmarks.flight.waiting import PATIENCE, wait_for

UP = (sys.executable, "-m", "algconn_ros", "up")
LAUNCH = ("ros2", "launch", "algconn_ros", "backbone.launch.py")
_INSIDE = "ALGCONN_OWN_NETWORK"
OWN_NETWORK = (
    *("unshare", "--net", "--map-root-user", "env", f"{_INSIDE}=1"),
    *("sh", "-c", 'PATH=$PATH:/usr/sbin ip link set lo up && exec "$@"', "sh"),
)
"""Runs a command with a loopback and no other network. Gazebo's discovery is by multicast."""

# Each pytest-xdist worker has its own share of the domains 20 to 99.
_WORKERS = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))
_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
_SHARE = range(20 + _WORKER, 100, _WORKERS)
_domains = (_SHARE[number % len(_SHARE)] for number in itertools.count(os.getpid()))


def new_domain() -> int:
    """Return a DDS domain that this process has not used lately."""
    return next(_domains)


def in_own_network() -> bool:
    """Say whether this process runs under `OWN_NETWORK`."""
    return _INSIDE in os.environ


def why_no_own_network() -> str:
    """Return why `OWN_NETWORK` does not work here; "" if it does."""
    trial = subprocess.run(["env", *OWN_NETWORK, "true"], capture_output=True, text=True)
    return f"no network namespace: {trial.stderr.strip()}" if trial.returncode else ""


def enter_own_network() -> None:
    """Start this program again under `OWN_NETWORK`, or say why it stays on the loopback here."""
    if in_own_network():
        return
    if why := why_no_own_network():
        print(why, file=sys.stderr)
    else:
        os.execvp(OWN_NETWORK[0], [*OWN_NETWORK, sys.executable, *sys.orig_argv[1:]])


class Probe:
    """A node on a thread of its own. `heard[topic]` holds the latest messages; `heard_at`, when."""

    def __init__(self, domain: int, namespace: str = "") -> None:
        self.heard: defaultdict[str, deque[Any]] = defaultdict(lambda: deque(maxlen=20_000))
        self.heard_at: defaultdict[str, deque[float]] = defaultdict(lambda: deque(maxlen=20_000))
        self._context = rclpy.Context()
        self._context.init(args=[], domain_id=domain)
        self.node = rclpy.create_node("probe", namespace=namespace, context=self._context)
        self._executor = Executor(context=self._context)
        self._executor.add_node(self.node)
        self._clients: dict[str, Any] = {}
        self._open = True
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def watch(self, kind: type, topic: str, qos: Any = topics.INPUT) -> deque[Any]:
        """Subscribe, and return the list that the messages go to."""

        def hear(message: Any) -> None:
            self.heard_at[topic].append(time.perf_counter())
            self.heard[topic].append(message)

        self.node.create_subscription(kind, topic, hear, qos)
        return self.heard[topic]

    def call(self, kind: Any, service: str, **fields: Any) -> Any:
        """Call a service and return its response. A call that a restart swallows is repeated."""
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        client = self._clients[service]

        def attempt() -> Any:
            if client.service_is_ready():
                future, done = client.call_async(kind.Request(**fields)), threading.Event()
                future.add_done_callback(lambda _: done.set())
                return done.wait(3.0) and future.result()
            return None

        return wait_for(attempt, f"an answer from {service}")

    def close(self) -> None:
        """End the node."""
        self._open = False
        self._thread.join()
        self.node.destroy_node()
        self._context.try_shutdown()

    def _spin(self) -> None:
        while self._open:
            self._executor.spin_once(timeout_sec=0.05)


class Launched:
    """A launcher's process, with its output in a file."""

    def __init__(self, command: Sequence[str], domain: int, **environment: str) -> None:
        self._output = tempfile.NamedTemporaryFile(suffix=".log")  # noqa: SIM115
        self.process = subprocess.Popen(
            tethered(command),
            env=os.environ | {"ROS_DOMAIN_ID": str(domain)} | environment,
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=subprocess.STDOUT,
        )

    @property
    def output(self) -> str:
        """What it has printed so far."""
        return Path(self._output.name).read_text(encoding="utf-8")

    def children(self) -> dict[str, psutil.Process]:
        """Return its live descendants by name, such as "planner", "solver" and "bridge_pipe"."""
        found: dict[str, psutil.Process] = {}
        for child in psutil.Process(self.process.pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                if name := _name(child):
                    found.setdefault(name, child)  # a parent comes before its children
        return found

    def stop(self) -> int:
        """Press Ctrl-C, and return the exit status."""
        self.process.send_signal(signal.SIGINT)
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.process.kill()


def _name(process: psutil.Process) -> str:
    words = " ".join(process.cmdline())
    if not words or words.startswith("/bin/sh"):  # the folder's cleaner
        return ""
    if "solver_worker" in words:
        return "solver"
    if "gz sim" in words or "/gz-sim-" in words:  # the second is gz-sim 10
        return "gazebo" if "-s" in words.split() else "gazebo_window"
    if process.name().startswith("gz_pipe") and (parent := process.parent()):
        return f"{_name(parent)}_pipe"
    return (words.partition("__node:=")[2] or words).split()[0]


class LiveFlight:
    """A whole flight under a launcher. It offers the same faults as the model."""

    def __init__(self, launcher: Sequence[str] = UP, domain: int = 0, **given: object) -> None:
        defaults = {"sim": "builtin", "duration": 0, "record": "none", "live": "none"}
        arguments = {name: str(value) for name, value in (defaults | given).items()}
        settings = resolve(arguments)
        self.scenario, self.domain = settings.scenario, domain or new_domain()
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = settings.discovery
        self.probe = Probe(self.domain, settings.namespace)
        self.topologies = self.probe.watch(msg.Topology, topics.TOPOLOGY, topics.HISTORY)
        self.healths = self.probe.watch(msg.Health, topics.HEALTH)
        words = [f"{name}:={value}" for name, value in arguments.items()]
        self.launched = Launched([*launcher, *words], self.domain)

    @property
    def plan(self) -> Plan | None:
        """The latest plan."""
        return convert.to_plan(self.topologies[-1], self.scenario) if self.topologies else None

    @property
    def time(self) -> float:
        """The stamp of the latest health message."""
        return seconds(self.healths[-1]) if self.healths else 0.0

    def before_take_off(self, heard: Callable[[], Any]) -> Any:
        """Keep the UAVs down until `heard` gives a true value, and return it. Call this first.

        DDS can take seconds to find a publisher, and what was sent before is lost. Nobody takes
        off without a planner, so it is stopped meanwhile, long before it has imported its modules.
        """
        planner = self._wait(lambda: self.launched.children().get("planner"), "the planner")
        planner.suspend()
        try:
            return self._wait(heard, "the UAVs on the ground")
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):  # the run has ended
                planner.resume()

    def until(self, condition: Callable[[Any], object], what: str) -> Any:
        """Return the first health message from now on that meets the condition."""
        start = self.time

        def met() -> Any:
            return self.time != start and condition(health := self.healths[-1]) and health

        return self._wait(met, what)

    def fly(self, duration: float) -> None:
        """Let scenario time pass."""
        end = self.time + duration
        self._wait(lambda: self.time >= end, "time to pass", PATIENCE + 3 * duration)

    def set_link(self, a: str, b: str, up: bool, loss_db: float = 0.0) -> None:
        """Cut, weaken or restore a link."""
        self.probe.call(SetLink, topics.SET_LINK, a=a, b=b, up=up, loss_db=loss_db)

    def set_uav(self, name: str, up: bool) -> None:
        """Silence a UAV or bring it back."""
        self.probe.call(SetUav, topics.SET_UAV, uav=name, up=up)

    def set_limits(self, limits: Mapping[str, Any]) -> Any:
        """Set the planner's parameters, and return the result for the first."""
        listed = [Parameter(name, value=value).to_parameter_msg() for name, value in limits.items()]
        return self.probe.call(SetParameters, "planner/set_parameters", parameters=listed).results[
            0
        ]

    def hold(self, holding: bool) -> None:
        """Hold or resume."""
        self.probe.call(SetBool, topics.HOLD, data=holding)

    def kill(self, name: str) -> None:
        """Send SIGKILL to one of the launcher's processes, if it is running."""
        if child := self.launched.children().get(name):
            child.kill()

    def _wait(self, condition: Callable[[], Any], what: str, seconds: float = PATIENCE) -> Any:
        """Return the condition's first true value, but fail at once if the run ends."""

        def met() -> Any:
            if self.launched.process.poll() is not None:
                raise RuntimeError(f"the run ended while waiting for {what}")
            return condition()

        return wait_for(met, what, seconds)


@contextlib.contextmanager
def flying(launcher: Sequence[str] = UP, domain: int = 0, **given: object) -> Iterator[LiveFlight]:
    """Run a flight with these launch arguments. If the body fails, show the flight's output."""
    flight = LiveFlight(launcher, domain, **given)
    try:
        yield flight
    except BaseException:
        print(flight.launched.output[-6000:], file=sys.stderr)
        raise
    finally:
        flight.launched.stop()
        flight.probe.close()


def coordinates(points: Iterable[Any]) -> np.ndarray:
    """Return a message's points as rows of x, y and z."""
    return np.array([(point.x, point.y, point.z) for point in points])


def seconds(message: Any) -> float:
    """Return a message's stamp."""
    return float(message.header.stamp.sec + message.header.stamp.nanosec / 1e9)
