"""The swarm's shared key, in a file of its own."""

import codecs
import os
import re
import secrets
from pathlib import Path

from algconn_ros.errors import InputError

KEY_BYTES = 32
"""MAVLink 2 signs with a key of this size."""
_MOST_READ = 1024


def write_key(path: Path) -> None:
    """Make a new key in a new file that only its owner can read."""
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise InputError(f"{path} exists, and a swarm may be using it: remove it first") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    try:
        with os.fdopen(descriptor, "w", encoding="ascii") as stream:
            stream.write(secrets.token_hex(KEY_BYTES) + "\n")
    except OSError as error:
        path.unlink()
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def read_key(path: Path, setting: str = "routing.key_file") -> bytes:
    """Return the key in a file, or raise `InputError`. No message shows any of its content."""
    cure = "`algconn keygen FILE` makes a key; every computer needs a copy"
    try:
        if not path.is_file():
            raise InputError(f"{setting}: there is no file {path}. {cure}")
        with path.open("rb") as stream:
            data = stream.read(_MOST_READ)
    except OSError as error:
        raise InputError(f"{setting}: {path} cannot be read: {error.strerror}") from None
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # as Windows may save it
        data = data.decode("utf-16", errors="replace").encode(errors="replace")
    digits = data.removeprefix(codecs.BOM_UTF8).strip()
    if not re.fullmatch(rb"[0-9a-fA-F]{%d}" % (2 * KEY_BYTES), digits):
        raise InputError(
            f"{setting}: {path} does not hold {2 * KEY_BYTES} hexadecimal digits. {cure}"
        )
    return bytes.fromhex(digits.decode())
