"""Ties a child process's life to its parent's."""

import shutil
from collections.abc import Sequence


def tethered(command: Sequence[str], signal: str = "TERM") -> list[str]:
    """Return the command such that Linux sends it `signal` when its parent dies, even by SIGKILL.

    `setpriv` is part of util-linux, which every Debian and Ubuntu system has.
    """
    setpriv = shutil.which("setpriv")
    return [setpriv, "--pdeathsig", signal, *command] if setpriv else list(command)
