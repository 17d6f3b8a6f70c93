"""The orders that were given on the page, with what each vehicle did about them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from algconn_ros.backbone.commanding._following import VERDICTS, Following
from algconn_ros.backbone.messages import Command


class _Order(NamedTuple):
    """`following` is None for an order that was not taken, and `refusal` then says why."""

    time: float
    command: str
    uav: str
    refusal: str | None
    following: Following | None


class Orders:
    """Keeps the last order, and each earlier one that is still some UAV's last.

    One thread may `add` while another calls `hear`.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._kept: tuple[_Order, ...] = ()

    def add(
        self,
        command: str,
        uav: str,
        before: Mapping[str, Any] | None,
        refusal: str | None,
        time: float,
    ) -> None:
        """Take an order that was given after the status `before`."""
        following = Following(Command(command), uav, before) if refusal is None else None
        new = _Order(time, command, uav, refusal, following)
        kept, covered = [new], self._addressed(new)
        for order in reversed(self._kept):
            if not (addressed := self._addressed(order)) <= covered:
                kept.append(order)
                covered |= addressed
        self._kept = tuple(reversed(kept))

    def hear(self, status: Mapping[str, Any]) -> None:
        """Take the next status."""
        for order in self._kept:
            if order.following:
                order.following.hear(status)

    def shown(self) -> list[dict[str, Any]]:
        """Return the orders, oldest first. Their `outcomes` are the rows that a terminal prints."""
        return [
            {
                "time": time,
                "command": command,
                "uav": uav,
                "refusal": refusal,
                "outcomes": [
                    [name, VERDICTS[done], words]
                    for name, (done, words) in (following.found.items() if following else ())
                ],
            }
            for time, command, uav, refusal, following in self._kept
        ]

    def _addressed(self, order: _Order) -> set[str]:
        if order.following is None or order.command == Command.REPLAN:
            return set()
        return {order.uav} if order.uav else set(self._names)
