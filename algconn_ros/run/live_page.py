"""Where the live page is served, and its token."""

import socket
from urllib.parse import quote

from algconn_ros.errors import InputError

TOKEN_VARIABLE = "ALGCONN_LIVE_TOKEN"


def live_port(given: str, *, simulated: bool) -> int | None:
    """Return the port that `live:=` asks for: 0 for a free one, and None for no page."""
    word = given.strip().lower()
    if word == "simulated":
        word = "auto" if simulated else "none"
    if word in ("none", "false"):
        return None
    is_port = word.isdecimal() and len(word) <= 5 and 0 < int(word) < 2**16
    if not (is_port or word in ("auto", "true")):
        raise InputError(f"live:={given} is not a port from 1 to 65535, auto or none")
    port = int(word) if is_port else 0
    listen(port).close()  # so that a port in use stops the run before anything flies
    return port


def listen(port: int) -> socket.socket:
    """Return a socket that listens on this computer only, or raise `InputError`."""
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(
            f"the live page cannot use port {port}: {error.strerror}. Give live:=auto or live:=none"
        ) from None


def address(port: int, token: str) -> str:
    """Return the address to open."""
    return f"http://127.0.0.1:{port}/?token={quote(token, safe='')}"
