"""The picture of a range test and its curve."""

from pathlib import Path

import numpy as np
from matplotlib.ticker import StrMethodFormatter

from algconn_ros.files.maps.radio_curve import RangeTest
from algconn_ros.radio.curve import REFERENCE_DISTANCE
from algconn_ros.report.drawing import BLUE, INK, picture, shortened

MOST_READINGS_DRAWN = 5_000


def plot_curve(path: Path, test: RangeTest) -> None:
    """Draw the readings, and the curve as it is used."""
    curve, fit, every = test.curve, test.fit, len(test.metres) // MOST_READINGS_DRAWN + 1
    nearest = min(REFERENCE_DISTANCE, curve.range / 10) if curve.in_db else 0.0
    read = np.maximum(test.metres, nearest)
    metres = (np.geomspace if curve.in_db else np.linspace)(read.min(), curve.range, 400)
    line = 10 * np.log10(curve.gain(metres)) if curve.in_db else curve.gain(metres)
    with picture(path, 7, 4.5) as figure:
        axes = figure.subplots()
        faint = 0.25 if len(read) > 200 else 0.8
        axes.plot(
            read[::every], test.values[::every], ".", color=INK, alpha=faint, label="readings"
        )
        axes.plot(metres, line, color=BLUE, label="the curve")
        title = f"The radio reaches {curve.range:,.0f} m"
        if fit:
            band = line - fit.spread_db, line + fit.spread_db
            words = f"scatter, ±{fit.spread_db:.1f} dB"
            axes.fill_between(metres, *band, color=BLUE, alpha=0.15, linewidth=0, label=words)
            title = f"Path loss: exponent {fit.exponent:.2f}, R² {fit.explained:.2f}"
        axes.set(xscale="log" if curve.in_db else "linear", title=title, xlabel="distance (m)")
        axes.set_ylabel(shortened(test.heading or "gain"))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
        axes.grid(alpha=0.25)
        axes.legend()
