"""The life of a node's process."""

import faulthandler
import gc
import os
import signal
import sys
import time
from collections.abc import Callable

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from algconn_ros.errors import InputError
from algconn_ros.nodes.core.node import BackboneNode

try:  # five times cheaper with many topics, but older Jazzy releases lack it
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:
    Executor = SingleThreadedExecutor

_STDERR = 2
_LAST_WORDS = 0.1
"""Seconds for the messages sent at shutdown to leave."""
_LEAVING_SECONDS = 10.0
"""Leaving DDS takes well under a second. But Fast DDS 2.14 spins for ever if it hears of another
node's end just then, so after this long the process prints where it is, and exits with 1."""
OBSERVER_NICENESS = 5


def spin(make_node: Callable[[], BackboneNode], *, observer: bool = False) -> int:
    """Run a node until it finishes or gets SIGINT or SIGTERM, and return the exit status.

    An `observer` yields the processor to the nodes that plan and steer.
    """
    if observer:
        os.nice(OBSERVER_NICENESS)
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, frame: signals.append(number))
    # With rclpy's own handlers the context would be gone before the node could stop its vehicles.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = executor = None
    try:
        node = make_node()
        node.observer = observer
        executor = Executor()
        executor.add_node(node)
        gc.freeze()
        while not (signals or node.finished):
            executor.spin_once(timeout_sec=0.2)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)  # a launcher may send a second one
        if node is not None:
            node.close()
            time.sleep(_LAST_WORDS)
        # This watchdog needs no interpreter lock, which the stuck thread would hold.
        faulthandler.dump_traceback_later(_LEAVING_SECONDS, exit=True, file=_STDERR)
        if executor is not None:
            executor.shutdown()  # until then it keeps the node in DDS
        if node is not None:
            node.destroy_node()
        rclpy.try_shutdown()
        faulthandler.cancel_dump_traceback_later()
    return int(node.exit_status)
