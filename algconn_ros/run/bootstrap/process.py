"""One process of a run. The launch file imports this on the system's Python: keep it standard."""

from dataclasses import dataclass, field
from enum import Enum, auto

PACKAGE = "algconn_ros"
RESTART_SECONDS = 1.0


class OnExit(Enum):
    """What follows when a process ends while the run goes on."""

    RESTART = auto()
    END_RUN = auto()
    NOTHING = auto()


@dataclass(frozen=True)
class Process:
    """A ROS package's executable, or without `package` a program on the PATH.

    Attributes:
        ros_arguments: What follows `--ros-args`.
        parent_death_signal: What it gets if the launcher is killed.
    """

    name: str
    package: str | None
    executable: str
    on_exit: OnExit
    arguments: tuple[str, ...] = ()
    ros_arguments: tuple[str, ...] = ()
    environment: dict[str, str] = field(default_factory=dict)
    parent_death_signal: str = "TERM"

    @property
    def stops_first(self) -> bool:
        """Agents stop before the rest, so that their last command, a stop, still gets through."""
        return self.executable == "agent"
