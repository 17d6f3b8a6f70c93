"""The live page's node. Its logic is in report/live/."""

import os
import secrets
import time
from collections.abc import Mapping
from concurrent.futures import Future
from typing import Any

from algconn_ros.backbone import topics
from algconn_ros.backbone.state.steady_time import LONGEST_STEP_OF_SCENARIO
from algconn_ros.backbone.topics import Service
from algconn_ros.nodes.core._dating import DatingNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.interfaces.codecs import SERVICES
from algconn_ros.report.live.feed import LiveFeed
from algconn_ros.report.live.server import LiveServer
from algconn_ros.run.live_page import TOKEN_VARIABLE, address, listen

_END_SECONDS = 3.0
"""At the end, how long the outcome is waited for. On Ctrl-C the mission stops when we do."""
_FETCH_SECONDS = 1.0
"""For an open page to fetch the outcome. It asks four times a second."""


class LiveNode(DatingNode):
    """Runs a `LiveFeed` and its server. In a process of its own, no browser can delay others."""

    logic: LiveFeed

    def __init__(self) -> None:
        super().__init__("live", LONGEST_STEP_OF_SCENARIO)
        listener = listen(self.setting("port", 0, "the port on 127.0.0.1; 0 takes a free one"))
        simulated = self.setting("simulated", False, "whether a click may cut a link")
        # The token is no parameter, since anyone in the ROS domain can read those.
        token = os.environ.get(TOKEN_VARIABLE) or secrets.token_urlsafe(16)
        self._callers = {
            service: self.create_client(SERVICES[service.kind], service.name)
            for service in (topics.COMMAND, topics.SET_LINK, topics.SET_UAV)
        }
        self.logic = feed = LiveFeed(self, self._age)
        self._server = LiveServer(listener, token, feed, self._call, simulated=simulated)
        print(f"live page: {address(listener.getsockname()[1], token)}", flush=True)

    def close(self) -> None:
        """Let an open page learn how the run has ended. Otherwise it would look like a crash."""
        if not self._server._watched:
            return
        deadline = time.monotonic() + _END_SECONDS
        while self.executor and not self.logic._end and time.monotonic() < deadline:
            self.executor.spin_once(timeout_sec=0.1)
        time.sleep(_FETCH_SECONDS)

    def _call(self, service: Service, fields: Mapping[str, Any]) -> "Future[tuple[bool, str]]":
        """Call a service for the server's thread."""
        answer: Future[tuple[bool, str]] = Future()
        client = self._callers[service]

        def send() -> None:
            if not client.service_is_ready():
                answer.set_result((False, f"nobody serves {service.name}, so nothing was sent"))
                return
            client.call_async(client.srv_type.Request(**fields)).add_done_callback(
                lambda done: answer.set_result((done.result().success, done.result().message))
            )

        self.call_soon(send)
        return answer


def main() -> int:
    """Run the node."""
    return spin(LiveNode, observer=True)


if __name__ == "__main__":
    raise SystemExit(main())
