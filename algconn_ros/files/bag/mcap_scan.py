"""Walks the records of an MCAP file, as far as they are whole.

The `mcap` library builds an object for every message and index entry, which takes most of a minute
for an hour's log. A report needs one message in fifty, so the rest are stepped over here.
"""

import io
import struct
import zlib
from collections.abc import Container, Iterator
from typing import Any, BinaryIO

import zstandard
from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.stream_reader import get_chunk_data_stream
from mcap.writer import MCAP0_MAGIC

MAX_RECORD_BYTES = 64 << 20

_HEAD = struct.Struct("<BQ")
_HEAD_AND_CHANNEL = struct.Struct("<BQH")
_MESSAGE = struct.Struct("<HIQQ")
_KINDS: dict[int, Any] = {
    Opcode.SCHEMA: records.Schema,
    Opcode.CHANNEL: records.Channel,
    Opcode.METADATA: records.Metadata,
}
Record = records.Schema | records.Channel | records.Metadata | records.Message


class Records:
    """The schemas, channels, metadata and messages of a file, in its order.

    Messages on the channels in `skipped` are left out; it may grow as channels are found.

    Attributes:
        whole: Whether the walk has reached the file's proper end, and met no damage on the way.
    """

    def __init__(self, file: BinaryIO, skipped: Container[int] = ()) -> None:
        self.whole = False
        self._file, self._skipped = file, skipped

    def __iter__(self) -> Iterator[Record]:
        file, damaged = self._file, False
        if file.read(len(MCAP0_MAGIC)) != MCAP0_MAGIC:
            return
        while len(head := file.read(_HEAD.size)) == _HEAD.size:
            opcode, length = _HEAD.unpack(head)
            if length > MAX_RECORD_BYTES or len(body := file.read(length)) < length:
                return
            if opcode == Opcode.FOOTER:
                self.whole = file.read(len(MCAP0_MAGIC)) == MCAP0_MAGIC and not damaged
                return
            try:
                if opcode == Opcode.CHUNK:
                    yield from self._walk(_unpacked(body))
                elif opcode == Opcode.MESSAGE or opcode in _KINDS:
                    yield from self._walk(head + body)
            except Exception:  # the parsers raise many kinds on damaged bytes, with no common base
                damaged = True  # the next chunk may be sound

    def _walk(self, data: bytes) -> Iterator[Record]:
        end, skipped, message = 0, self._skipped, int(Opcode.MESSAGE)
        while end < len(data):
            opcode, length, channel = _HEAD_AND_CHANNEL.unpack_from(data, end)
            start = end + _HEAD.size
            end = start + length
            if opcode != message:
                if opcode in _KINDS:
                    yield _KINDS[opcode].read(ReadDataStream(io.BytesIO(data[start:end])))
            elif channel not in skipped:
                _, sequence, logged, published = _MESSAGE.unpack_from(data, start)
                yield records.Message(
                    channel_id=channel,
                    sequence=sequence,
                    log_time=logged,
                    publish_time=published,
                    data=data[start + _MESSAGE.size : end],
                )


def _unpacked(body: bytes) -> bytes:
    chunk = records.Chunk.read(ReadDataStream(io.BytesIO(body)))
    if chunk.uncompressed_size > MAX_RECORD_BYTES:
        raise ValueError("the chunk is too large")
    if chunk.compression == "zstd":  # as a stream, since a damaged frame may claim any size
        data = zstandard.ZstdDecompressor().stream_reader(chunk.data).read(chunk.uncompressed_size)
    else:  # another program has converted the log
        stream, size = get_chunk_data_stream(chunk)
        data = stream.read(size)
    if chunk.uncompressed_crc not in (0, zlib.crc32(data)):
        raise ValueError("the chunk's checksum is wrong")
    return bytes(data)
