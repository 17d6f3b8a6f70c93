"""The command line's way to a running swarm. It needs rclpy, but not the `ros2` command."""

import json
import os
import time
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from algconn_ros.backbone.topics import _SEND
from algconn_ros.errors import InputError
from algconn_ros.nodes.interfaces import topics
from algconn_ros.srv import Command, Send

DISCOVERY_SECONDS = 10.0
"""DDS finds the other nodes in a second or two, and later on a busy computer."""


class Console:
    """A short-lived node. Use it in a `with` statement."""

    def __init__(self, namespace: str) -> None:
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self._node = rclpy.create_node(
            f"console_{os.getpid()}",
            namespace=namespace,
            context=self._context,
            start_parameter_services=False,
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)
        self._latest = ""
        self._node.create_subscription(String, topics.STATUS, self._on_status, topics.STREAM)
        self._command = self._node.create_client(Command, topics.COMMAND)

    def __enter__(self) -> "Console":
        return self

    def __exit__(self, *_: object) -> None:
        self._node.destroy_node()
        self._context.try_shutdown()

    def next_status(self, seconds: float = DISCOVERY_SECONDS) -> dict[str, Any] | None:
        """Return the next status that comes; None if none does in time."""
        self._latest = ""
        if not self._wait(lambda: self._latest, seconds):
            return None
        try:
            return dict(json.loads(self._latest))
        except (ValueError, TypeError):
            raise InputError(f"what comes on {topics.STATUS} is no status") from None

    def command(self, command: str, uav: str) -> tuple[bool, str]:
        """Give a command. Return whether the mission accepted it, and its answer."""
        return self._call(self._command, Command.Request(command=command, uav=uav), "the mission")

    def _send(self, team: str, place: str) -> tuple[bool, str]:
        """Send a simulated team to a place. Return whether it sets off, and the answer."""
        client = self._node.create_client(Send, _SEND.name)
        return self._call(client, Send.Request(team=team, place=place), "the simulator")

    def _call(self, client: Any, request: Any, server: str) -> tuple[bool, str]:
        if not self._wait(client.service_is_ready, DISCOVERY_SECONDS):
            return False, f"nobody serves {client.srv_name}, so the command was not sent"
        future = client.call_async(request)
        if not self._wait(future.done, DISCOVERY_SECONDS):
            return False, f"{server} did not answer; it may or may not have taken the command"
        return future.result().success, future.result().message

    def _on_status(self, message: String) -> None:
        self._latest = message.data

    def _wait(self, condition: Callable[[], object], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not condition() and time.monotonic() < deadline:
            self._executor.spin_once(timeout_sec=0.1)
        return bool(condition())
