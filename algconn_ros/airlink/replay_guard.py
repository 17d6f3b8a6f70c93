"""Tells a live frame from a recorded one, with no agreed clock and nothing kept over a restart.

A signature shows that a frame once came from the swarm, but not when. So a receiver trusts a
sender only after that sender has repeated a fresh random number of the receiver's. From then on,
the sender's timestamps must rise, and keep pace with the receiver's own clock. A frame that fails
changes nothing that is known of its sender, so it cannot lock that sender out.
"""

import math
from dataclasses import dataclass, replace
from random import Random

from algconn_ros.airlink.frames import TICKS_A_SECOND, Drop, DroppedError, Frame

NONCE_SECONDS = 1.0
"""A new nonce is drawn this often. An answer may hold the present one or the one before."""
LATEST = 1.0
"""A frame that was this many seconds longer on its way than its sender's quickest is a replay."""
CLOCK_DRIFT = 2e-4
"""Two cheap crystals differ by less than this."""
MOST_ANSWERS = 60
"""In one frame, so that recorded questions cannot swell it. They are picked at random."""


@dataclass
class _Trusted:
    session: int
    timestamp: int
    heard: float
    ahead: float
    """Seconds by which its clock is ahead of ours, less the quickest frame's delay."""
    nonce_drawn: float


class ReplayGuard:
    """One host's end of this, for all senders."""

    def __init__(self, own: int, random: Random) -> None:
        self._own, self._random = own, random
        self._trusted: dict[int, _Trusted] = {}
        self._nonces: dict[int, float] = {}
        self._to_ask: set[int] = set()
        self._to_answer: set[tuple[int, int]] = set()

    def admit(self, frame: Frame, now: float) -> None:
        """Take a frame whose signature is right, or raise `DroppedError`."""
        if self._own in frame.asked:
            self._to_answer.add((frame.sender, frame.nonce))
        known, ahead = self._trusted.get(frame.sender), frame.timestamp / TICKS_A_SECOND - now
        if known and known.session == frame.session:
            if frame.timestamp <= known.timestamp:
                raise DroppedError(Drop.REPLAYED)
            expected = known.ahead - CLOCK_DRIFT * (now - known.heard)
            if ahead > expected - LATEST:
                known.timestamp, known.heard = frame.timestamp, now
                known.ahead = max(ahead, expected)
                return
        drawn = max(
            (
                self._nonces.get(nonce, -math.inf)
                for host, nonce in frame.answers
                if host == self._own
            ),
            default=-math.inf,
        )
        if now - drawn <= 2 * NONCE_SECONDS and not (known and drawn <= known.nonce_drawn):
            self._trusted[frame.sender] = _Trusted(
                frame.session, frame.timestamp, now, ahead, drawn
            )
            self._to_ask.discard(frame.sender)
            return
        self._to_ask.add(frame.sender)
        # One sender cannot be live in two sessions at once.
        replayed = known and (known.session == frame.session or now - known.heard < LATEST / 2)
        raise DroppedError(Drop.REPLAYED if replayed else Drop.UNCONFIRMED)

    def with_questions(self, frame: Frame, now: float) -> Frame:
        """Return a frame of our own with the questions and the answers that are due."""
        if not (self._to_ask or self._to_answer):
            return frame
        if now - max(self._nonces.values(), default=-math.inf) >= NONCE_SECONDS:
            self._nonces = dict([*self._nonces.items()][-1:]) | {self._random.getrandbits(32): now}
        asked, answers = sorted(self._to_ask), sorted(self._to_answer)
        self._to_ask, self._to_answer = set(), set()
        return replace(
            frame,
            nonce=[*self._nonces][-1],
            asked=tuple(asked),
            answers=tuple(self._random.sample(answers, min(len(answers), MOST_ANSWERS))),
        )
