"""The base, where all UAVs take off and land, and where people change their packs."""

from typing import Annotated

from pydantic import Field

from algconn_ros.scenario.base import NotNegative, Point2, Positive, Section

PAD_SPACINGS = 2.0
"""Pads lie this many of the formation's spacings apart, so that a landing need not move aside."""


class Base(Section):
    """`packs` counts those in the aircraft too. Without it, there is always a charged one."""

    position: Point2
    packs: Annotated[int, Field(ge=1, le=10_000)] | None = None
    charge_time: Positive | None = None
    swap_time: NotNegative = 120.0
    auto_launch: bool = False
