"""An agent's doubts: it says why it holds a UAV, and keeps the jumps over its own restart."""

from collections.abc import Sequence

import numpy as np

from algconn_ros._since import SinceEach
from algconn_ros.backbone.messages import Diagnostic, Level
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.words import listed

LATE_SECONDS = 0.5
"""Poses must be late for this long to be worth a line. A busy computer catches up sooner."""


class Doubts:
    """Follows the jumps and the delays in `tracks`, and speaks for the UAVs in `rows`."""

    def __init__(self, port: Port, tracks: Tracks, rows: Sequence[int]) -> None:
        self._port, self._tracks, self._rows = port, tracks, list(rows)
        self._told: dict[int, str] = {}
        self._late = SinceEach(len(tracks.names))
        if saved := port.load("jumps"):
            tracks.jumps.offsets[:] = saved.arrays["offsets"]
            tracks.jumps.last_at[:] = port.now() - saved.age - saved.arrays["ages"]
        self._saved = tracks.jumps.last_at.copy()

    def step(self, now: float) -> None:
        """Log what has changed."""
        tracks, jumps = self._tracks, self._tracks.jumps
        if np.count_nonzero(jumps.last_at != self._saved):
            self._save(now)
        late = tracks.delays.too_late() & tracks.alive(now)
        lasting = self._late.update(late, now) >= LATE_SECONDS
        if not (self._told or np.count_nonzero(lasting | np.isfinite(jumps.last_at))):
            return
        for row in self._rows:
            words, before = self._words(row, lasting[row], now), self._told.pop(row, "")
            if words:
                self._told[row] = words
            # The MAVLink bridge tells of its vehicles itself, and knows more.
            if words != before and self._port.scenario.vehicles.profile != "mavlink":
                line = f"{tracks.names[row]}: {words or 'in order now'}"
                self._port.log_event("warning" if words else "info", line)

    def diagnostic(self) -> Diagnostic:
        """Return the doubts that stand."""
        delay = float(self._tracks.delays.of_loop[self._rows].max())
        lines = [f"{self._tracks.names[row]}: {words}" for row, words in self._told.items()]
        level, message = (Level.WARN, listed(lines, "; ")) if lines else (Level.OK, "believed")
        return Diagnostic("poses", level, message, {"delay": round(delay, 2)})

    def _words(self, row: int, late: bool, now: float) -> str:
        jumps, limit = self._tracks.jumps, self._port.scenario.vehicles.max_delay
        if jumps.doubted(now)[row]:
            return f"{jumps.words(row, now)}, so it is not steered"
        if late:
            return f"it holds, since its poses are later than vehicles.max_delay, {limit:g} s"
        return jumps.words(row, now)

    def _save(self, now: float) -> None:
        jumps = self._tracks.jumps
        self._saved = jumps.last_at.copy()
        self._port.save("jumps", {"offsets": jumps.offsets, "ages": now - jumps.last_at})
