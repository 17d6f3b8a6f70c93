"""A placement of relays as plain values, for JSON and CSV."""

import csv
import io

import numpy as np

from algconn_ros.files.maps.positions import Positions
from algconn_ros.files.results.network import Record
from algconn_ros.formation.relays import RelayPlacement
from algconn_ros.geo.geodesy import to_latitude_longitude

FORMAT, VERSION = "algconn-relays", 1


def relay_names(count: int) -> list[str]:
    """Return what the results call the relays."""
    return [f"relay{number + 1}" for number in range(count)]


def relays_record(teams: Positions, found: RelayPlacement, altitude: float, direct: bool) -> Record:
    """Return the record that docs/teams.md describes."""
    names = [*teams.names, *relay_names(len(found.positions))]
    record: Record = {
        "format": FORMAT,
        "version": VERSION,
        "uavs": len(found.positions),
        "positions": found.positions.tolist(),
        "altitude": altitude,
        "direct": direct,
        "lambda2": found.lambda2,
        "teams": dict(zip(teams.names, teams.points.tolist(), strict=True)),
        "links": [
            [names[i], names[j], float(found.weights[i, j])]
            for i, j in np.argwhere(np.triu(found.weights)).tolist()
        ],
        "left_out": list(found.left_out),
        "lambda2_joined": found.lambda2_joined,
        "more_uavs": found.more_uavs,
        "solve_seconds": found.solve_seconds,
    }
    if teams.origin:
        record["origin"] = list(teams.origin)
        record["latitude_longitude"] = to_latitude_longitude(found.positions, teams.origin).tolist()
    return record


def relays_csv(record: Record) -> str:
    """Return a table of the relays, in degrees if the teams were."""
    in_degrees = "latitude_longitude" in record
    rows = record["latitude_longitude" if in_degrees else "positions"]
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(
        ["name", *(("latitude", "longitude") if in_degrees else ("east", "north")), "altitude"]
    )
    for name, place in zip(relay_names(len(rows)), rows, strict=True):
        table.writerow([name, *place, record["altitude"]])
    return text.getvalue()
