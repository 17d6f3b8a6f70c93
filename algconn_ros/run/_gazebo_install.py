"""Installs Gazebo from conda-forge into a folder, with no root and no conda.

`scripts/setup --gazebo` runs this. The packages are kept in `packages/` there, so an interrupted
install fetches only what it lacks. They are linked into `env/`, and `gz` is written last.
"""

import argparse
import asyncio
import errno
import fcntl
import importlib
import importlib.util
import os
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from algconn_ros.errors import InputError
from algconn_ros.run import _gazebo_find
from algconn_ros.run.settings import resolve

CHANNEL = "conda-forge"
RELEASES = {
    "8": ("libgz-sim8", "gz-tools2"),
    "9": ("libgz-sim9", "gz-tools2"),
    "10": ("libgz-sim 10.*", "gz-tools"),
}
"""The packages of each version of gz-sim."""
ALWAYS = ("pkg-config", "sqlite >=3.40")
"""The first builds our bridge. An older sqlite overwrites libsqlite, and then no physics loads."""
AS_OF = datetime(2026, 12, 25, tzinfo=UTC)
"""Later packages are left out, so that everybody gets the Gazebo that the tests have flown."""
INSTALLER = "py-rattler==0.30.*"
"""It is installed only now, so that nobody downloads it who does not want Gazebo."""
UNPACKED = 5.0
"""Bytes on disk for each that is downloaded: Harmonic takes 4.5, and a flight needs room too."""
_FALLBACK = "The built-in simulator needs no download: scripts/run sim:=builtin"
_LAUNCHER = """#!/usr/bin/env bash
# Runs this folder's Gazebo, with its own libraries and none of ROS's.
unset PYTHONPATH LD_LIBRARY_PATH GZ_CONFIG_PATH QT_PLUGIN_PATH
[ -z "$DISPLAY" ] || export QT_QPA_PLATFORM=xcb # its renderer needs X, also under Wayland
export CONDA_PREFIX={prefix}
export PATH=$CONDA_PREFIX/bin:$PATH
for script in "$CONDA_PREFIX"/etc/conda/activate.d/*.sh; do . "$script"; done
exec "$CONDA_PREFIX/{program}" "$@"
"""


def install(folder: Path, specs: Sequence[str], channel: str) -> None:
    """Install these packages, or raise `InputError` with the cause."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        asyncio.run(_install(_rattler(), folder, specs, channel))
        for name, program in {"window": _gazebo_find.WINDOW, "gz": "bin/gz"}.items():
            text = _LAUNCHER.format(prefix=shlex.quote(str(folder / "env")), program=program)
            (launcher := folder / "unfinished").write_text(text, "utf-8")
            launcher.chmod(0o755)
            launcher.replace(folder / name)
    except InputError:
        raise
    except Exception as error:  # rattler's errors have no common base
        cause = " ".join(str(error).split())
        if os.strerror(errno.ENOSPC) in cause:
            raise InputError(f"the disk that holds {folder} is full") from None
        if any(words in cause.lower() for words in ("request", "fetch", "download")):
            cause = f"cannot reach {channel}; check the network ({cause.split('Caused by: ')[-1]})"
        raise InputError(cause) from None


def _rattler() -> Any:
    if importlib.util.find_spec("rattler") is None:
        pip = [sys.executable, "-I", "-m", "pip", "install", "--quiet", "--retries=1", INSTALLER]
        done = subprocess.run(pip, capture_output=True, text=True, check=False)
        if done.returncode:
            cause = done.stderr.strip().rpartition("\n")[2]
            raise InputError(f"pip cannot fetch the installer; check network and disk ({cause})")
        importlib.invalidate_caches()
    return importlib.import_module("rattler")


async def _install(rattler: Any, folder: Path, specs: Sequence[str], channel: str) -> None:
    client = rattler.Client([rattler.networking.RetryMiddleware(3)])
    records = await rattler.solve(
        [channel],
        specs,
        gateway=rattler.Gateway(cache_dir=folder / "index", client=client),
        virtual_packages=rattler.VirtualPackage.detect(),
        exclude_newer=AS_OF,
        timestamp_policy="allow-missing",
        channel_relations="disabled",  # no channel but this one
    )
    cache = folder / "packages"
    for unfinished in cache.glob(".*/"):
        shutil.rmtree(unfinished, ignore_errors=True)
    lacking = {
        each.name.normalized: each.size or 0
        for each in records
        if not (cache / f"{each.name.normalized}-{each.version}-{each.build}").is_dir()
    }
    size, free = sum(lacking.values()), shutil.disk_usage(folder).free
    if free < UNPACKED * size:
        raise InputError(
            f"it needs {UNPACKED * size / 1e9:.1f} GB of disk space in {folder}, "
            f"and {free / 1e9:.1f} GB are free"
        )
    _say(f"downloading {size / 1e6:.0f} MB: {len(lacking)} of {len(records)} packages")
    # Linking takes seconds, so whatever an earlier attempt or another version left is not mended.
    (folder / "gz").unlink(missing_ok=True)
    shutil.rmtree(folder / "env", ignore_errors=True)
    await rattler.install(
        records,
        folder / "env",
        cache_dir=cache,
        client=client,
        reporter=_Progress(lacking),
        # An interruption loses the packages that are under way, and the default is 50 at once.
        config=rattler.Config.from_toml("concurrency.downloads = 6"),
    )


class _Progress:
    """Hears rattler's reports, and prints a line for each twentieth of the download."""

    def __init__(self, sizes: dict[str, int]) -> None:
        self._sizes, self._total = sizes, sum(sizes.values())
        self._names: dict[int, str] = {}
        self._done = self._shown = 0

    def on_populate_cache_start(self, operation: int, package_name: str) -> int:
        self._names[operation] = package_name
        return operation

    def on_populate_cache_complete(self, operation: int) -> None:
        self._done += self._sizes.get(self._names[operation], 0)
        if (twentieths := 20 * self._done // max(self._total, 1)) > self._shown:
            self._shown = twentieths
            _say(f"{5 * twentieths:3d} %  {self._done / 1e6:.0f} of {self._total / 1e6:.0f} MB")

    def __getattr__(self, other_report: str) -> Any:
        return lambda *_: 0


def _say(line: str) -> None:
    print(f"algconn: {line}", file=sys.stderr, flush=True)


def _interrupted(*_: object) -> None:
    _say("interrupted. The same command carries on from here")
    os._exit(130)  # rattler's threads would go on downloading


def _lacks_gazebo(words: Sequence[str]) -> bool:
    """Say whether a run with these arguments would be refused for want of Gazebo."""
    given = dict(word.split(":=", 1) for word in words if ":=" in word)
    try:
        resolve(given | {"record": "none", "live": "none"})
    except InputError as error:  # the launcher tells of any other
        return isinstance(error, _gazebo_find.NoGazeboError)
    return False


def _set_up(folder: Path, version: str | None) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "install.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # a second command waits for the first
        gazebo = _gazebo_find.in_folder(folder)
        if gazebo is None or version not in (None, gazebo.major):
            version = version or "8"
            _say(
                f"installing Gazebo (gz-sim {version}) from {CHANNEL} into {folder}: "
                "about 0.9 GB to download, and 4 GB on disk"
            )
            install(folder, [*RELEASES[version], *ALWAYS], CHANNEL)
            if (gazebo := _gazebo_find.in_folder(folder)) is None:
                raise InputError(f"`{folder / 'gz'} sim --versions` does not work")
    gazebo.pipe()
    _say(f"Gazebo {gazebo.version} is ready in {folder}")


def main() -> int:
    """Install Gazebo unless it is there, and build our bridge to it."""
    parser = argparse.ArgumentParser(prog="scripts/setup --gazebo")
    parser.add_argument("version", nargs="?", choices=RELEASES, help="of gz-sim; at first, 8")
    # Only if a run with these launch arguments needs it.
    parser.add_argument("--for", dest="run", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    args = parser.parse_args()
    signal.signal(signal.SIGINT, _interrupted)
    try:
        if args.run is None or _lacks_gazebo(args.run):
            folder = Path(os.environ[_gazebo_find.FOLDER_VARIABLE]).expanduser().absolute()
            _set_up(folder, args.version)
    except (InputError, OSError) as error:
        _say(f"Gazebo is not installed: {error}")
        _say(f"The same command carries on from here. {_FALLBACK}")
        return 1
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
