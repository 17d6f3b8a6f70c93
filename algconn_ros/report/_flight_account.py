"""The account of a recorded flight."""

from bisect import bisect_right

import numpy as np

from algconn_ros.backbone.messages import Event
from algconn_ros.backbone.monitoring import _account_feed as feed
from algconn_ros.backbone.monitoring._account import Account
from algconn_ros.files.bag.model import Flight, Frame


def account_of(flight: Flight) -> Account:
    """Return what the log's reader worked out; for a `Flight` made by hand, from its frames."""
    if flight._details.account:
        return flight._details.account
    entries: list[tuple[float, feed.Entry]] = [
        (event.time, Event(event.kind, event.text)) for event in flight.events
    ]
    entries += [
        (plan.time, feed.Planned(plan.revision, feed.pairs(plan.links), plan.max_power))
        for plan in flight.plans
    ]
    for frame in flight.frames:
        places = zip(flight.scenario.names, frame.positions[:, 2].tolist(), strict=True)
        entries.append((frame.time, feed.Heard({name: z for name, z in places if np.isfinite(z)})))
    entries += [(time, _reading(flight, row)) for row, time in enumerate(flight.health["time"])]
    follower = feed.Feed(flight.scenario)
    for time, entry in sorted(entries, key=lambda entry: entry[0]):
        follower.hear(float(time), entry)
    return follower.account(float(max((time for time, _ in entries), default=0.0)))


def _reading(flight: Flight, row: int) -> feed.Reading:
    values = {name: float(series[row]) for name, series in flight.health.items()}
    frames, plans = (
        bisect_right(timed, values["time"], key=lambda each: each.time)
        for timed in (flight.frames, flight.plans)
    )
    frame = flight.frames[frames - 1] if frames else Frame(0.0, np.zeros(0), (), ())
    return feed.Reading(
        revision=flight.plans[plans - 1].revision if plans else 0,
        connected=bool(values["connected"]),
        lambda2=values["lambda2"],
        consensus_error=values["consensus_error"],
        power=values["power"],
        closest_pair=values["closest_pair"],
        noise_db=values.get("noise_db", 0.0),
        failed=feed.pairs(frame.failed_links),
        served=frame.clusters_served,
        groups=frame.team_groups,
    )
