"""The mesh that carries users' traffic: addresses and the interface."""

from ipaddress import IPv4Address
from typing import Annotated

from pydantic import AfterValidator

from algconn_ros.scenario.base import Label, Section

Address = Annotated[str, AfterValidator(lambda text: str(IPv4Address(text)))]


class Routing(Section):
    """How routers reach the mesh."""

    interface: Label | None = None
