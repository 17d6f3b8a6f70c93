"""Connection strings, spelt as pymavlink and MAVProxy spell them."""

import re
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

DEFAULT_BAUD = 57600
"""The rate of most telemetry radios."""
_KINDS: dict[str, Literal["tcp", "udpin", "udpout"]] = {
    "tcp": "tcp",
    "udp": "udpin",
    "udpin": "udpin",
    "udpout": "udpout",
}


@dataclass(frozen=True)
class Endpoint:
    """A host and its port, or a serial device and its baud rate."""

    kind: Literal["tcp", "udpin", "udpout", "serial"]
    place: str
    number: int


def endpoint(connection: str) -> Endpoint:
    """Return what a connection string names, or raise `ValueError`."""
    if serial := re.fullmatch(r"(/dev/[!-+\--~]+?)(?:[,:]([1-9]\d{2,6}))?", connection, re.A):
        return Endpoint("serial", serial[1], int(serial[2] or DEFAULT_BAUD))
    network = re.fullmatch(r"(\w+):((?:[\w-]{1,63}\.)*[\w-]{1,63}):(\d{1,5})", connection, re.A)
    if network and network[1].lower() in _KINDS and 0 < int(network[3]) < 65536:
        return Endpoint(_KINDS[network[1].lower()], network[2], int(network[3]))
    raise ValueError(
        f"{connection!r} is none of tcp:HOST:PORT, udpin:HOST:PORT, udpout:HOST:PORT "
        "and /dev/DEVICE,BAUD"
    )


def _checked(connection: str) -> str:
    endpoint(connection)
    return connection


ConnectionString = Annotated[str, Field(max_length=200), AfterValidator(_checked)]
