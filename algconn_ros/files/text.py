"""The one place where users' files are opened and their text is decoded."""

import codecs
import gzip
import io
import re
import sys
import unicodedata
import warnings
import zlib
from collections.abc import Callable
from pathlib import Path

from algconn_ros.errors import InputError

STDIN = "-"

# UTF-32 comes first: its little-endian mark begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949"]


class Loaded(str):
    """The name of a source that has been read, with its content. Standard input is there once."""

    data: bytes


def load(source: str | Path, *, max_bytes: int) -> Loaded:
    """Read a source, so that several readers can have a look at it."""
    loaded = Loaded(source)
    loaded.data = read_bytes(source, max_bytes=max_bytes)
    return loaded


def label(source: str | Path) -> str:
    """Return what messages call the source."""
    return "standard input" if source == STDIN else str(source)


def read_bytes(source: str | Path, *, max_bytes: int) -> bytes:
    """Return the content of a file, or of standard input for "-", reading no more than allowed.

    A gzipped file is unpacked, to the same limit.
    """
    if isinstance(source, Loaded):
        return source.data
    try:
        if source == STDIN:
            data = sys.stdin.buffer.read(max_bytes + 1)
        else:
            with Path(source).expanduser().open("rb") as stream:
                data = stream.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{label(source)}: cannot be read: {error.strerror}") from None
    if packed := data.startswith(b"\x1f\x8b") and len(data) <= max_bytes:
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(max_bytes + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{label(source)}: a damaged gzip file: {error}") from None
    if len(data) > max_bytes:
        size = f"{max_bytes / 2**20:g} MiB" + " when unpacked" * packed
        raise InputError(f"{label(source)}: larger than the limit of {size}")
    return data


def read_text(path: Path, *, max_bytes: int) -> str:
    """Return a file's text as `decode` gives it. A guessed code page raises a warning."""
    data = read_bytes(path, max_bytes=max_bytes)
    return decode(data, str(path), lambda note: warnings.warn(f"{path}: {note}", stacklevel=1))


def decode(
    data: bytes, source: str, warn: Callable[[str], None], encoding: str | None = None
) -> str:
    """Return text with "\\n" line ends, plain spaces, composed accents and no invisible marks.

    A byte-order mark decides the encoding, then `encoding`, then the content. A legacy code page
    can only be guessed, and `warn` is told of the guess.
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _wide(data)
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try cp1252, cp1251 or cp932") from None
    except UnicodeError as error:
        if known:
            raise InputError(f"{source}: not valid {known} text: {error}") from None
        text = _legacy(data, source, warn)
    text = text.rstrip("\x1a")  # the end-of-file mark of DOS
    _require_text(text, source)
    text = _INVISIBLE.sub("", re.sub("\r{1,2}\n|[\r\f\v]", "\n", text))
    text = re.sub("[\u00a0\u2007\u2009\u202f\u3000]", " ", text)
    if not text.strip():
        raise InputError(f"{source}: the file is empty")
    return unicodedata.normalize("NFC", text)


def _require_text(text: str, source: str) -> None:
    if found := _CONTROL.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{source}, line {line}: binary data (byte {ord(found[0]):#04x}) where text is expected"
        )


def _wide(data: bytes) -> str | None:
    """Recognise UTF-16 without a mark: in mostly Latin text every other byte is zero."""
    even, odd = data[0:4096:2], data[1:4096:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > 0.4 * len(high) and low.count(0) < 0.1 * len(low):
            return name
    return None


def _legacy(data: bytes, source: str, warn: Callable[[str], None]) -> str:
    """Decode by the likeliest code page. The choice can change names, but never numbers."""
    _require_text(data.decode("latin-1").rstrip("\x1a"), source)
    partly = data.decode(errors="surrogateescape")
    stray = [found.start() for found in re.finditer("[\udc80-\udcff]", partly[: 1 << 20])]
    if stray and len(re.findall("[^\x00-\x7f]", partly[: 1 << 20])) >= 3 * len(stray):
        line = partly.count("\n", 0, stray[0]) + 1
        raise InputError(f"{source}, line {line}: a character here is not UTF-8, unlike the rest")
    page = "cp1252"
    # Western text has its accents one or two at a time. Detectors do badly on so little evidence.
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        from charset_normalizer import from_bytes

        words = re.findall(rb"[\x41-\xff]+", data[: 1 << 20])
        sample = b" ".join(word for word in words if not word.isascii())
        best = from_bytes(sample, cp_isolation=["cp1252", *_CODE_PAGES]).best()
        page = best.encoding if best else page
    try:
        text = data.decode(page)
    except UnicodeError:
        page, text = "latin-1", data.decode("latin-1")
    word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    warn(
        f"not UTF-8, so it was read as {page}, which gives {word[0] if word else text[:20]!r}; "
        "if that is wrong, save the file as UTF-8"
    )
    return text
