"""The events of a simulation's script: failures, an operator's orders, and restarts."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from algconn_ros.scenario.base import AnyCase, NotNegative, Section, UavName

IN_USE, RANDOM = "in_use", "random"
"""Words for a planned link: the one whose loss hurts most, or any."""
HUB, GROUND = "hub", "ground"
"""Words in place of a UAV's name: the UAV with the most links, or the ground station."""

Order = Literal["takeoff", "land", "hold", "resume", "replan", "trust"]
Node = Literal["planner", "solver", "placement", "monitor", "agent", "air_link", "deputy", "bridge"]


class ScriptedEvent(Section):
    """A link or a UAV goes down or comes back, a link weakens, an order comes, or a node restarts.

    Beside `order`, `uav` says whom the order is for. Beside `restart`, it says on whose computer.
    """

    at: NotNegative
    link: tuple[UavName, UavName] | Literal["in_use", "random"] | None = None
    uav: UavName | None = None
    up: bool = False
    loss_db: Annotated[float, Field(gt=0, le=200)] | None = None
    order: Annotated[Order, AnyCase] | None = None
    restart: Annotated[Node, AnyCase] | None = None

    @field_validator("link", mode="before")
    @classmethod
    def _pair_or_word(cls, link: Any) -> Any:
        if isinstance(link, str) and link.strip().lower() in (IN_USE, RANDOM):
            return link.strip().lower()
        if link is not None and (
            not isinstance(link, list | tuple) or len(link) != 2 or link[0] == link[1]
        ):
            raise ValueError(
                f"give two different UAVs, as in [uav1, uav2], or {IN_USE}, or {RANDOM}"
            )
        return link

    @model_validator(mode="after")
    def _one_subject(self) -> "ScriptedEvent":
        if self.order or self.restart:
            if (self.order and self.restart) or self.link or self.up or self.loss_db:
                key = "order" if self.order else "restart"
                raise ValueError(f"'{key}' goes with 'at' and 'uav' only")
        elif (self.link is None) == (self.uav is None):
            raise ValueError("give either 'link' or 'uav', or an 'order' or a 'restart'")
        if self.loss_db and (self.uav or self.up):
            raise ValueError("'loss_db' weakens a link; it goes with neither 'uav' nor 'up: true'")
        return self

    @property
    def names(self) -> tuple[str, ...]:
        """The UAVs that the event names."""
        if isinstance(self.link, tuple):
            return self.link
        words = () if self.order else (GROUND,) if self.restart else (GROUND, HUB)
        return () if self.uav is None or self.uav in words else (self.uav,)
