"""Dates messages by their stamps, so that the terminal, the live page and the log agree."""

from collections.abc import Callable

from rclpy.qos import QoSProfile

from algconn_ros.backbone.monitoring._account_feed import LONGEST_DELAY
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.interfaces import cdr


class DatingNode(BackboneNode):
    """`_age` tells how long ago the message that is being handled was sent, if it has a header."""

    _raw = b""  # the latest message that has a header

    def listen_raw(
        self,
        kind: type,
        topic: str,
        callback: Callable[[bytes], object],
        qos: QoSProfile,
        *,
        every: float = 0.0,
    ) -> None:
        def keep(data: bytes) -> None:
            self._raw = data
            callback(data)

        super().listen_raw(
            kind, topic, keep if hasattr(kind, "header") else callback, qos, every=every
        )

    def _age(self) -> float:
        """Date a message as the reader of the log will, so that both give the same figures."""
        age = float(self.get_clock().now().nanoseconds / 1e9 - cdr.read_stamp(self._raw))
        return age if abs(age) <= LONGEST_DELAY else 0.0
