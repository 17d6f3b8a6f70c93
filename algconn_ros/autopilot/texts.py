"""The warnings and errors that an autopilot sends in its own words."""

import math
from collections import deque

from algconn_ros.autopilot.protocol import Message, mavlink

REPEAT_SECONDS = 30.0
"""The same words are news again after this long."""
_CHUNK_LETTERS, _MOST_CHUNKS = 50, 10
_CHUNK_SECONDS = 0.2
"""The rest of a long text comes within this time."""
_KEPT = 20


class Texts:
    """The latest texts of one autopilot."""

    def __init__(self) -> None:
        self._texts: deque[tuple[float, str]] = deque(maxlen=_KEPT)
        self._passed_on: dict[str, float] = {}
        self._read_until = -math.inf

    def hear(self, message: Message, now: float) -> None:
        """Take a STATUSTEXT."""
        text = "".join(letter for letter in message.text if letter.isprintable())
        # ArduCopter calls the breach of a fence a mere notice.
        if message.severity > mavlink.MAV_SEVERITY_WARNING and "breached" not in text:
            return
        room = self._texts and len(self._texts[-1][1]) < _MOST_CHUNKS * _CHUNK_LETTERS
        if message.chunk_seq and room:
            text = self._texts.pop()[1] + text
        self._texts.append((now, text))

    def since(self, when: float) -> list[str]:
        """Return the different texts that have come since then."""
        return list(dict.fromkeys(text.strip() for at, text in self._texts if at >= when))

    def news(self, now: float) -> list[str]:
        """Return the texts that have not been returned lately."""
        start, self._read_until = self._read_until, now - _CHUNK_SECONDS
        fresh = [text.strip() for at, text in self._texts if start < at <= self._read_until]
        if not fresh:
            return []
        told = {text: at for text, at in self._passed_on.items() if now - at < REPEAT_SECONDS}
        fresh = [text for text in dict.fromkeys(fresh) if text and text not in told]
        self._passed_on = told | dict.fromkeys(fresh, now)
        return fresh
