"""Finds the Gazebo to fly in, and builds our link to its transport library."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from algconn_ros.errors import InputError
from algconn_ros.sim.gazebo._pipe import SOURCE
from algconn_ros.tether import tethered

FOLDER_VARIABLE = "ALGCONN_GAZEBO"
"""Names the folder that `scripts/setup --gazebo` installs into. scripts/env sets it."""
TRANSPORTS = {"8": "gz-transport13", "9": "gz-transport14", "10": "gz-transport"}
"""The versions of gz-sim that fly, the preferred one first, and the CMake package of each."""
WINDOW = "libexec/gz/sim10/gz-sim-gui-client"
"""In gz-sim 10, `gz sim -g` runs this as a child, and leaves it open when told to stop."""
_UNTIL_A_SIGNAL = 'trap "exit 0" INT TERM; "$@" & wait $!'
"""That program ignores both signals too, so it is tied to a shell that does not."""


class NoGazeboError(InputError):
    """`sim:=gazebo` cannot fly here until something is installed."""


@dataclass(frozen=True)
class Gazebo:
    """One installation.

    Attributes:
        command: Its `gz`.
        window: Its `WINDOW`, which exists only in gz-sim 10.
        prefix: The folder that holds its `lib`.
        builds: Where `gz_pipe` is kept once it is built.
    """

    command: str
    version: str
    window: Path
    prefix: Path
    builds: Path

    @property
    def major(self) -> str:
        """The version's first number."""
        return self.version.partition(".")[0]

    def sim(self, *options: str) -> tuple[str, ...]:
        """Return the command for `gz sim` with these options."""
        if options == ("-g",) and self.major == "10" and self.window.exists():
            return ("sh", "-c", _UNTIL_A_SIGNAL, "sh", *tethered([str(self.window)], "KILL"))
        return (self.command, "sim", "--force-version", self.version, *options)

    def pipe(self) -> Path:
        """Return `gz_pipe` for this Gazebo, built on first use, or raise `InputError`."""
        # Debian keeps libraries one folder further down. An upgrade of this one needs a new build.
        libraries = [
            each
            for folder in ("lib", "lib/*-linux-*")
            for each in sorted(self.prefix.glob(f"{folder}/libgz-transport*.so.*"))
        ]
        sources = [path.read_bytes() for path in sorted(SOURCE.iterdir())]
        inputs = repr((self.version, [(each, each.stat().st_mtime) for each in libraries], sources))
        program = self.builds / f"gz_pipe-{hashlib.sha256(inputs.encode()).hexdigest()[:16]}"
        try:
            if not program.exists():
                self.builds.mkdir(parents=True, exist_ok=True)
                with (self.builds / "gz_pipe.lock").open("w") as lock:
                    fcntl.flock(lock, fcntl.LOCK_EX)  # two flights may start at once
                    if not program.exists():
                        self._build(program)
        except OSError as error:
            raise InputError(f"gz_pipe cannot be built: {error}") from None
        return program

    def _build(self, program: Path) -> None:
        print("algconn: building the bridge to Gazebo (first use only)", file=sys.stderr)
        log, transport = self.builds / "gz_pipe.log", TRANSPORTS[self.major]
        options = [f"-DTRANSPORT={transport}", f"-DCMAKE_PREFIX_PATH={self.prefix}"]
        with tempfile.TemporaryDirectory(dir=self.builds) as folder, log.open("w") as output:
            for step in (["-S", str(SOURCE), "-B", folder, *options], ["--build", folder]):
                if subprocess.call(["cmake", *step], stdout=output, stderr=subprocess.STDOUT):
                    raise InputError(
                        f"gz_pipe does not build; it needs g++, pkg-config and the headers of "
                        f"{transport} (see {log})"
                    )
            Path(folder, "gz_pipe").replace(program)


def on_the_system() -> Gazebo | None:
    """Return the Gazebo on the PATH, if it is of a version that flies."""
    command = shutil.which("gz")
    if not command or not (version := _version(command)):
        return None
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    prefix = Path(command).resolve().parents[1]
    return Gazebo("gz", version, prefix / WINDOW, prefix, cache / "algconn_ros")


def in_folder(folder: Path) -> Gazebo | None:
    """Return the Gazebo that we installed in this folder. One that was moved does not work."""
    version = _version(command := str(folder / "gz"))
    return Gazebo(command, version, folder / "window", folder / "env", folder) if version else None


def in_the_checkout() -> Gazebo | None:
    """Return the Gazebo of `scripts/setup --gazebo`, if it has been installed."""
    folder = os.environ.get(FOLDER_VARIABLE)
    return in_folder(Path(folder).expanduser().absolute()) if folder else None


def _version(command: str) -> str | None:
    try:
        answer = subprocess.run(
            [command, "sim", "--versions"], capture_output=True, text=True, timeout=60, check=False
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    found = answer.stdout.split()
    return next((v for major in TRANSPORTS for v in found if v.startswith(f"{major}.")), None)
