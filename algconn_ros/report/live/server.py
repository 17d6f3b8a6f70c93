"""The live page's web server. It runs in a thread of its own, and listens on 127.0.0.1 only."""

import asyncio
import hmac
import logging
import math
import socket
import threading
import time
from collections.abc import Awaitable, Callable, Mapping
from concurrent.futures import Future
from typing import Any

from aiohttp import web
from aiohttp.http import HttpProcessingError
from markupsafe import Markup

from algconn_ros.backbone import topics
from algconn_ros.backbone.topics import Service
from algconn_ros.report.html import _asset, filled
from algconn_ros.report.live._connections import Connections
from algconn_ros.report.live.feed import LiveFeed
from algconn_ros.report.map_data import fence_data
from algconn_ros.report.relief import relief_data

Call = Callable[[Service, Mapping[str, Any]], "Future[tuple[bool, str]]"]
"""Calls a service with these fields. The result is whether that succeeded, and the answer."""

ANSWER_SECONDS = 5.0
LARGEST_REQUEST = 4096
OWN_NAMES = ("127.0.0.1", "localhost")
"""Under any other name, a foreign page could reach us by making its own name point here."""
_PACE = 0.25
"""Seconds between a page's updates. We do the waiting: a hidden tab's timers may sleep a minute."""
_IDLE_SECONDS = 15.0
"""A connection is closed after this long without a request."""
_SCRIPTS = (
    "common.js",
    "live_flight.js",
    "map.js",
    "charts.js",
    "live_tables.js",
    "live_map.js",
    "live.js",
)
_ACTIONS: dict[str, tuple[Service, dict[str, type]]] = {
    "command": (topics.COMMAND, {"command": str, "uav": str}),
    "set_link": (topics.SET_LINK, {"a": str, "b": str, "up": bool}),
    "set_uav": (topics.SET_UAV, {"uav": str, "up": bool}),
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",  # the address holds the token
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class LiveServer:
    """Serves on a bound socket until the process ends. Only a `simulated` swarm can be broken."""

    def __init__(
        self, listener: socket.socket, token: str, feed: LiveFeed, call: Call, *, simulated: bool
    ) -> None:
        self._token, self._feed, self._call, self._simulated = token, feed, call, simulated
        self._connections, self._polled_at = Connections(), -math.inf
        scenario = feed.scenario
        data = {
            "names": scenario.names,
            "clusters": [
                {"name": each.name, "position": each.position} for each in scenario.clusters
            ],
            "centre": scenario.formation.centre[:2],
            "footprint": scenario.rotation.footprint,
            "safeDistance": scenario.formation.safe_distance,
            "relaying": scenario.placement_mode.joins_teams,
            "fence": fence_data(scenario),
            "base": scenario.base and scenario.base.position[:2],
            "simulated": simulated,
        }
        self._page = filled(
            "live.jinja",
            _SCRIPTS,
            name=scenario.name,
            terrain=scenario.terrain is not None,
            data=data,
            own_style=Markup(_asset("live.css")),
        )
        threading.Thread(target=lambda: asyncio.run(self._serve(listener)), daemon=True).start()

    @property
    def _watched(self) -> bool:
        """Whether a page is open."""
        return time.monotonic() - self._polled_at < ANSWER_SECONDS

    async def _serve(self, listener: socket.socket) -> None:
        app = web.Application(middlewares=[self._guard], client_max_size=LARGEST_REQUEST)
        app.router.add_get("/", self._get_page)
        app.router.add_get("/state", self._get_state)
        app.router.add_get("/relief", self._get_relief)
        app.router.add_post("/{action}", self._post)
        logger = logging.getLogger(__name__)
        logger.addFilter(_is_our_fault)
        runner = web.AppRunner(
            app,
            access_log=None,
            handle_signals=False,
            keepalive_timeout=_IDLE_SECONDS,
            logger=logger,
        )
        await runner.setup()
        assert runner.server
        await self._connections.accept(listener, runner.server)

    @web.middleware
    async def _guard(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        host = request.headers.get("Host", "")
        if host.partition(":")[0] not in OWN_NAMES:
            raise web.HTTPForbidden(text="open this page as 127.0.0.1 or localhost")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            raise web.HTTPForbidden(text="requests from other pages are refused")
        given = request.query.get("token", "").encode(errors="replace")
        if not hmac.compare_digest(given, self._token.encode(errors="replace")):
            raise web.HTTPForbidden(text="open the address that the run printed, with its token")
        self._connections.trust(request.transport)
        response = await handler(request)
        response.headers.update(_HEADERS)
        return response

    async def _get_page(self, request: web.Request) -> web.Response:
        return web.Response(text=self._page, content_type="text/html")

    async def _get_state(self, request: web.Request) -> web.Response:
        self._polled_at = time.monotonic()
        if after := int(_number(request, "after", 0)):
            await asyncio.sleep(_PACE)
        return web.json_response(self._feed.since(after))

    async def _get_relief(self, request: web.Request) -> web.Response:
        east, north, side = (_number(request, name, 1) for name in ("east", "north", "side"))
        relief = await asyncio.to_thread(relief_data, self._feed.scenario, (east, north), side)
        return web.json_response(relief)

    async def _post(self, request: web.Request) -> web.Response:
        action = request.match_info["action"]
        if action not in _ACTIONS or not (action == "command" or self._simulated):
            raise web.HTTPNotFound(text="this run has no such action")
        service, kinds = _ACTIONS[action]
        try:
            fields = await request.json()
            if {name: type(value) for name, value in fields.items()} != kinds:
                raise ValueError
            # ROS ends a string at a NUL, and an order with an empty name is for all.
            if not "".join(map(str, fields.values())).isprintable():
                raise ValueError
        except (ValueError, AttributeError, RecursionError, LookupError):
            words = f"expected JSON with {', '.join(kinds)}, and no control characters"
            raise web.HTTPBadRequest(text=words) from None
        before = self._feed._latest[0]
        try:
            answer = asyncio.shield(asyncio.wrap_future(self._call(service, fields)))
            success, words = await asyncio.wait_for(answer, ANSWER_SECONDS)
        except TimeoutError:
            success, words = False, "no answer came; the request may or may not have been taken"
        if action == "command":
            self._feed._note_order(fields, before, None if success else words)
        orders = self._feed._shown_orders()
        return web.json_response({"success": success, "message": words, "orders": orders})


def _is_our_fault(record: logging.LogRecord) -> bool:
    """Keep a caller's broken request, or its hanging up, off the flight's terminal."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | web.RequestPayloadError | ConnectionError)


def _number(request: web.Request, name: str, default: float) -> float:
    try:
        value = float(request.query.get(name, default))
    except ValueError:
        value = math.nan
    if not abs(value) < 2**53:
        raise web.HTTPBadRequest(text=f"{name} must be a number")
    return value
