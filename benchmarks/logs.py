"""The size of an hour's flight log, and the time and memory that its report takes.

    scripts/env python -m benchmarks.logs [--seconds 60] [8 50]

A real flight is recorded, and its messages are then written again and again, later each time,
until they fill an hour. Each chunk is compressed alone, so the repetition saves no space.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from mcap.reader import make_reader

from algconn_ros.files.bag.reader import log_parts
from algconn_ros.files.bag.writer import FLUSH_SECONDS, LogWriter, new_flight_name
from algconn_ros.files.scenario import scenario_text
from algconn_ros.scenario.model import Scenario
from benchmarks.flight.rig import flying
from benchmarks.scale import scale_scenario

HOUR_NS = 3600 * 10**9


def fill_an_hour(recorded: Path, folder: Path, scenario: Scenario) -> int:
    """Write an hour's log from a short one, and return its number of messages."""
    writer, channels = LogWriter(folder, new_flight_name(), scenario), {}
    with recorded.open("rb") as file:
        messages = []
        for schema, channel, message in make_reader(file).iter_messages():
            if schema and channel.id not in channels:
                about = schema.name, schema.data.decode(), channel.metadata["offered_qos_profiles"]
                channels[channel.id] = writer.add_topic(channel.topic, *about)
            messages.append((channels[channel.id], message.data, message.log_time))
    first, count, flushed = messages[0][2], 0, 0
    for start in range(0, HOUR_NS, messages[-1][2] - first):
        for number, data, logged in messages:
            if (now := start + logged - first) >= HOUR_NS:
                break
            if now - flushed >= FLUSH_SECONDS * 1e9:
                writer.flush()
                flushed = now
            writer.write(number, data, now)
            count += 1
    writer.close()
    return count


def measure(uavs: int, seconds: float, folder: Path) -> None:
    """Fly, fill an hour, and run `algconn report` on it."""
    scenario, path, hour = scale_scenario(uavs), folder / "scenario.yaml", folder / "hour"
    path.write_text(scenario_text(scenario), encoding="utf-8")
    with flying(scenario=path, record=folder) as flight:
        flight.until(lambda health: health.connected, "the first plan")
        flight.fly(seconds)
    count = fill_an_hour(log_parts(folder)[0], hour, scenario)
    size = sum(part.stat().st_size for part in log_parts(hour))
    began = time.monotonic()
    command = [sys.executable, "-m", "algconn_ros", "report", str(hour)]
    report = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(report.pid, 0)
    report.returncode = status
    if status:
        raise SystemExit("the report failed")
    print(
        f"{uavs} UAVs, an hour: {count:,} messages, {size / 1e6:.0f} MB; its report: "
        f"{time.monotonic() - began:.0f} s ({usage.ru_utime + usage.ru_stime:.0f} s of processor), "
        f"{usage.ru_maxrss / 1024:.0f} MB at most",
        flush=True,
    )


def main() -> None:
    """Measure each size."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("uavs", nargs="*", type=int, default=[8, 50])
    parser.add_argument("--seconds", type=float, default=60, help="of real flight")
    args = parser.parse_args()
    for uavs in args.uavs:
        with tempfile.TemporaryDirectory() as folder:
            measure(uavs, args.seconds, Path(folder))


if __name__ == "__main__":
    main()
