"""Reads and writes the small pieces of which frames are made. Numbers are little-endian."""

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from algconn_ros.errors import InputError


class Reader:
    """Takes pieces off the front of some bytes, and raises `InputError` if they run out."""

    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def __bool__(self) -> bool:
        return self._at < len(self._data)

    def take(self, size: int) -> bytes:
        """Return the next bytes."""
        self._at += size
        if self._at > len(self._data):
            raise InputError("it ends too soon")
        return self._data[self._at - size : self._at]

    def rest(self) -> bytes:
        """Return all that is left."""
        return self.take(len(self._data) - self._at)

    def fields(self, layout: str) -> tuple[Any, ...]:
        """Return the next values, as `pack` wrote them."""
        return struct.unpack(f"<{layout}", self.take(struct.calcsize(f"<{layout}")))

    def array(self, dtype: str, count: int) -> np.ndarray:
        """Return the next values of a numpy type such as "<f4"."""
        return np.frombuffer(self.take(count * np.dtype(dtype).itemsize), dtype)

    def whole(self) -> int:
        """Return a number that `pack_whole` wrote."""
        number = 0
        for shift in range(0, 35, 7):
            (byte,) = self.take(1)
            number |= (byte & 0x7F) << shift
            if byte < 0x80 and number < 1 << 32:
                return number
        raise InputError("a number is too large")

    def sized(self) -> bytes:
        """Return bytes that `pack_sized` wrote."""
        return self.take(self.whole())

    def text(self) -> str:
        """Return words that `pack_text` wrote."""
        return self.sized().decode(errors="ignore")

    def flags(self, count: int) -> np.ndarray:
        """Return booleans that `pack_flags` wrote."""
        return np.unpackbits(self.array("u1", (count + 7) // 8), count=count).astype(bool)


def pack(layout: str, *values: Any) -> bytes:
    """Return values in a layout of the `struct` module."""
    return struct.pack(f"<{layout}", *values)


def pack_whole(number: int) -> bytes:
    """Return a number below 2³², at seven bits to a byte."""
    packed, number = bytearray(), int(number) & 0xFFFFFFFF
    while number >= 0x80:
        packed.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes([*packed, number])


def pack_sized(data: bytes) -> bytes:
    """Return bytes behind their length."""
    return pack_whole(len(data)) + data


def pack_text(words: str, most: int = 200) -> bytes:
    """Return words, cut to `most` bytes."""
    return pack_sized(words.encode(errors="replace")[:most])


def pack_flags(flags: Sequence[bool] | np.ndarray) -> bytes:
    """Return booleans at eight to a byte."""
    return np.packbits(np.asarray(flags, dtype=bool)).tobytes()
