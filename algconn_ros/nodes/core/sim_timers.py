"""Timers on simulated time that keep their rate when messages on /clock pile up.

The events executor calls a due rclpy timer once for each such message. Each call puts the next off
by a period, so as long a silence follows the burst. Resetting the timer only queues more calls.
"""

from collections.abc import Callable
from dataclasses import dataclass

from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node


@dataclass
class _Timer:
    """Times are in nanoseconds."""

    period: int
    due: int
    callback: Callable[[], None]


class SimTimers:
    """Looks at its timers whenever the node's clock moves. At most one look waits at a time."""

    def __init__(self, node: Node, call_soon: Callable[[Callable[[], None]], None]) -> None:
        self._node, self._clock, self._call_soon = node, node.get_clock(), call_soon
        self._timers: list[_Timer] = []
        self._waiting = False
        any_step = JumpThreshold(
            min_forward=Duration(nanoseconds=1), min_backward=Duration(nanoseconds=-1)
        )
        self._handle = self._clock.create_jump_callback(any_step, post_callback=self._on_step)

    def add(self, period: float, callback: Callable[[], None]) -> None:
        """Call back every `period` seconds. Calls that were missed are skipped."""
        nanoseconds = round(period * 1e9)
        self._timers.append(_Timer(nanoseconds, self._now() + nanoseconds, callback))

    def _now(self) -> int:
        return int(self._clock.now().nanoseconds)

    def _on_step(self, _: object) -> None:
        now, executor = self._now(), self._node.executor
        for timer in self._timers:
            timer.due = min(timer.due, now + timer.period)  # the clock may have gone back
        if executor and not self._waiting and any(each.due <= now for each in self._timers):
            self._waiting = True
            self._call_soon(self._fire)

    def _fire(self) -> None:
        self._waiting, now = False, self._now()
        for timer in self._timers:
            if timer.due <= now:
                timer.due += timer.period * (1 + (now - timer.due) // timer.period)
                timer.callback()
