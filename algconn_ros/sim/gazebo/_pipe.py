"""Talks to Gazebo's transport through `gz_pipe`, whose source lists the lines that it knows."""

import contextlib
import subprocess
import threading
from collections.abc import Callable
from pathlib import Path

from algconn_ros.errors import InputError
from algconn_ros.tether import tethered

SOURCE = Path(__file__).with_name("pipe_source")


class Pipe:
    """Runs the program. On a thread of its own, `hear` gets each line's first word and the rest."""

    def __init__(self, program: str, hear: Callable[[str, list[str]], None]) -> None:
        if not Path(program).is_file():
            raise InputError(f"gz_pipe is not at {program!r}: start this node with sim:=gazebo")
        self._process = subprocess.Popen(
            tethered([program], "KILL"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            errors="replace",
        )
        self._reader = threading.Thread(target=self._read, args=(hear,), daemon=True)
        self._reader.start()

    @property
    def alive(self) -> bool:
        """Whether lines can still come."""
        return self._reader.is_alive()

    def send(self, *words: object) -> None:
        """Send one line. If the program has died, `alive` is about to say so."""
        with contextlib.suppress(BrokenPipeError):
            print(" ".join(map(str, words)), file=self._process.stdin, flush=True)

    def close(self) -> None:
        """End the program. `hear` is not called after this."""
        self._process.kill()
        self._process.wait()
        self._reader.join()

    def _read(self, hear: Callable[[str, list[str]], None]) -> None:
        for line in self._process.stdout or ():
            if line.endswith("\n"):  # a killed program may leave half of one
                first, *rest = line[:-1].split(" ")
                hear(first, rest)
