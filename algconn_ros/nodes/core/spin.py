"""The life of a node's process."""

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
from algconn_ros.nodes.core._exit_timer import exit_after
from algconn_ros.nodes.core.node import BackboneNode

try:  # five times cheaper with many topics, but older Jazzy releases lack it
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:
    Executor = SingleThreadedExecutor

_LAST_WORDS = 0.1
"""Seconds for the messages sent at shutdown to leave."""
_LEAVING_SECONDS = 3
"""Leaving DDS takes well under a second. But Fast DDS 2.14 spins for ever if it hears of another
node's end just then, so after this long the process exits without waiting. Its work is done by
then, so its status stands. A launcher kills it 10 s after asking it to stop, which is a death."""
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
    status = 1  # as Python's, after an exception
    try:
        node = make_node()
        node.observer = observer
        executor = Executor()
        executor.add_node(node)
        gc.freeze()
        while not (signals or node.finished):
            executor.spin_once(timeout_sec=0.2)
        status = 0
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        status = 2
    finally:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)  # a launcher may send a second one
        if node is not None:
            node.close()
            status = status or int(node.exit_status)
            time.sleep(_LAST_WORDS)
        with exit_after(_LEAVING_SECONDS, status):
            if executor is not None:
                executor.shutdown()  # until then it keeps the node in DDS
            if node is not None:
                node.destroy_node()
            rclpy.try_shutdown()
    return status
