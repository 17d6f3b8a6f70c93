"""Films Gazebo's window on a virtual screen. It needs Xvfb and `scripts/setup --gazebo`.

scripts/env python -m benchmarks.gazebo_picture docs/images/gazebo.gif
"""

import argparse
import contextlib
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np
from algconn_ros.msg import Mode
from PIL import Image, ImageGrab

from algconn_ros.nodes.interfaces import topics
from algconn_ros.tether import tethered
from benchmarks.flight.rig import enter_own_network, flying, seconds
from benchmarks.flight.waiting import wait_for

SCREEN = (1200, 1000)
"""The size of Gazebo's window as it opens."""
STEP, PLAYED_MS = 0.5, 250
"""Seconds of the flight between two frames, and how long each is shown."""


@contextlib.contextmanager
def virtual_screen() -> Iterator[None]:
    """Run an X server, and name it in DISPLAY."""
    # Its only socket is an abstract one, which a network namespace keeps from other servers'.
    # Without -noreset it starts over after each screenshot, and refuses a window that opens then.
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "unix", "-noreset", "-screen", "0"]
    command.append("{}x{}x24".format(*SCREEN))
    with subprocess.Popen(tethered(command), stdout=subprocess.PIPE, text=True) as server:
        try:
            number = server.stdout.readline().strip() if server.stdout else ""
            if not number:
                raise RuntimeError("Xvfb did not start")
            with mock.patch.dict(os.environ, DISPLAY=f":{number}", QT_QPA_PLATFORM="xcb"):
                yield
        finally:
            server.terminate()


def screenshot() -> Image.Image:
    """Return what is on the screen."""
    return ImageGrab.grab(xdisplay=os.environ["DISPLAY"])


def link_pixels(picture: Image.Image) -> tuple[np.ndarray, np.ndarray]:
    """Return where the picture is as blue as a link, and where as red as a failed one."""
    red, green, blue = np.moveaxis(np.array(picture), -1, 0)
    return (red < 60) & (blue > 230), (red > 230) & (green < 50) & (blue < 50)


def main() -> None:
    """Fly, and save the part between two scenario times."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", type=Path, help="a .gif, or a .png of the last moment")
    parser.add_argument("--scenario", default="default")
    parser.add_argument("--start", type=float, default=51.0, help="`default` cuts a link at 55 s")
    parser.add_argument("--end", type=float, default=68.0)
    args = parser.parse_args()
    enter_own_network()
    frames = []
    with virtual_screen(), flying(scenario=args.scenario, sim="gazebo") as flight:
        modes = flight.probe.watch(Mode, topics.MODE, topics.LATCHED)
        began = seconds(wait_for(lambda: modes, "the take-off", 600)[0])
        wait_for(lambda: link_pixels(screenshot())[0].any(), "the first link", 600)
        for moment in np.arange(args.start, args.end + STEP, STEP):
            flight.fly(began + moment - flight.time)
            frames.append(screenshot())
    if args.output.suffix == ".gif":
        frames[0].save(args.output, append_images=frames[1:], duration=PLAYED_MS, loop=0)
    else:
        frames[-1].save(args.output)


if __name__ == "__main__":
    main()
