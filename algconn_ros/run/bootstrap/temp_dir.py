"""A run's temporary folder. Standard library only, for the launch file."""

import subprocess
import tempfile
from pathlib import Path

# `read` returns when the other end of the pipe closes, which the kernel does for a dead process.
_CLEANER = 'trap "" INT TERM HUP; read -r line; rm -rf -- "$1"'


class ScratchFolder:
    """A folder that goes away with this process, even if that is killed.

    `ros2 launch` dies of SIGTERM without running any exit handler, so a small shell does it.
    """

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="algconn_"))
        self._cleaner = subprocess.Popen(
            ["/bin/sh", "-c", _CLEANER, "cleaner", self.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={"PATH": "/usr/bin:/bin"},
            start_new_session=True,
        )

    def remove(self) -> None:
        """Remove the folder now."""
        self._cleaner.communicate()
