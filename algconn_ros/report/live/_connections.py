"""Accepts the page's connections, and sees to it that idle ones lock nobody out."""

import asyncio
import socket
from collections.abc import Callable

MOST_CONNECTIONS = 64
"""A browser opens up to six. A process may usually have 1,024 files open."""
TOKEN_SECONDS = 10.0
"""A connection that has not shown the token within this time is closed."""
_RETRY_SECONDS = 0.1


class Connections:
    """When there are too many, the oldest goes: first of those that have not shown the token."""

    def __init__(self) -> None:
        self._trusted: dict[asyncio.BaseTransport, bool] = {}  # the oldest first

    def trust(self, transport: asyncio.BaseTransport | None) -> None:
        """Note that a request with the token has come on a connection."""
        if transport in self._trusted:
            self._trusted[transport] = True

    async def accept(self, listener: socket.socket, serve: Callable[[], asyncio.Protocol]) -> None:
        """Hand each connection to a new protocol from `serve`, for ever."""
        loop = asyncio.get_running_loop()
        listener.setblocking(False)
        while True:
            try:
                accepted, _ = await loop.sock_accept(listener)
                transport, _ = await loop.connect_accepted_socket(serve, accepted)
            except OSError:  # the caller has hung up already, or the computer is out of files
                await asyncio.sleep(_RETRY_SECONDS)
                continue
            self._trusted = {
                x: trusted for x, trusted in self._trusted.items() if not x.is_closing()
            }
            if len(self._trusted) >= MOST_CONNECTIONS:
                _drop(min(self._trusted, key=self._trusted.__getitem__))
            self._trusted[transport] = False
            loop.call_later(TOKEN_SECONDS, self._expire, transport)

    def _expire(self, transport: asyncio.BaseTransport) -> None:
        if self._trusted.get(transport) is False:
            _drop(transport)


def _drop(transport: asyncio.BaseTransport) -> None:
    assert isinstance(transport, asyncio.Transport)
    transport.abort()  # `close` would wait for a peer that does not read
