"""The mesh that carries users' traffic. docs/network.md gives the meaning of every key."""

import re
from ipaddress import IPv4Address
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, model_validator

from algconn_ros.scenario.base import AnyCase, Point2, Section, UavName


def _host_address(text: str) -> str:
    try:
        address = IPv4Address(text)
    except ValueError:
        raise ValueError(
            f"{text!r:.60} is no IPv4 address; give four numbers and no mask, as in 10.77.0.1"
        ) from None
    if address.is_multicast or address.is_loopback or address.is_reserved or not address.packed[0]:
        raise ValueError(f"{address} cannot be the address of a host on a mesh")
    return str(address)


def _interface_name(name: str) -> str:
    # The name becomes part of a path under /proc/sys, where "all" and "default" are taken.
    if not re.fullmatch(r"\w[\w.@-]{0,14}", name, re.ASCII) or name in ("all", "default"):
        raise ValueError(f"{name!r:.60} is no name of a network interface, such as wlan0")
    return name


Address = Annotated[str, AfterValidator(_host_address)]


class GroundStation(Section):
    """The computer that plans, and the UAV that it talks through if that is always the same."""

    address: Address
    uav: UavName | None = None
    position: Point2 = (0.0, 0.0)


class Routing(Section):
    """How routers reach the mesh, and how its links are measured."""

    interface: Annotated[str, AfterValidator(_interface_name)] | None = None
    ground: GroundStation | None = None
    gains: Annotated[Literal["probes", "wifi"], AnyCase] | None = None
    probe_port: Annotated[int, Field(ge=1024, le=65535)] = 6790
    transport: Annotated[Literal["dds", "broadcast"], AnyCase] = "dds"
    air_port: Annotated[int, Field(ge=1024, le=65535)] = 6791
    key_file: Annotated[str, Field(min_length=1, max_length=4096)] | None = None

    @model_validator(mode="after")
    def _check_key(self) -> "Routing":
        if self.key_file and re.fullmatch(r"[0-9a-fA-F]{64}", self.key_file):
            raise ValueError("key_file takes the name of the key's file, never the key itself")
        if self.key_file and self.transport != "broadcast":
            raise ValueError("key_file needs 'transport: broadcast': the key does not protect DDS")
        return self

    @property
    def fixed_gateway(self) -> str | None:
        """The UAV that always carries the ground station's traffic. The air link needs none."""
        return self.ground.uav if self.ground and self.transport == "dds" else None
