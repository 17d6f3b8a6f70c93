"""A placement of relays as plain values, and the files that it is written to."""

import csv
import io
from collections.abc import Collection, Hashable
from pathlib import Path

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.files.atomic import write_atomic
from algconn_ros.files.formats.json_graphs import _RELAYS_FORMAT, _RELAYS_VERSION
from algconn_ros.files.maps.positions import Positions
from algconn_ros.files.results._flight_path import checked_ceiling
from algconn_ros.files.results.maps import Link, Map, Node, write_map, zones_of
from algconn_ros.files.results.mission import _flight, _plan_text
from algconn_ros.files.results.network import Record, json_text
from algconn_ros.formation.relays.desk import RelayPlacement
from algconn_ros.geo.geodesy import to_latitude_longitude
from algconn_ros.geo.polygons import Area
from algconn_ros.geo.terrain import Ground

FORMAT, VERSION = _RELAYS_FORMAT, _RELAYS_VERSION


def relay_names(count: int, teams: Collection[Hashable] = ()) -> list[str]:
    """Return what the results call the relays: relay1 and so on, passing over a team's name."""
    taken = {str(team).casefold() for team in teams}
    names = (f"relay{number + 1}" for number in range(count + len(taken)))
    return [name for name in names if name not in taken][:count]


def relays_record(teams: Positions, found: RelayPlacement, altitude: float, direct: bool) -> Record:
    """Return the record that docs/teams.md describes."""
    names = [*teams.names, *relay_names(len(found.positions), teams.names)]
    record: Record = {
        "format": FORMAT,
        "version": VERSION,
        "uavs": len(found.positions),
        "names": names[len(teams.names) :],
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
        "margin_db": found.margin_db,
    }
    if found.ground:
        record |= {"elevations": found.elevations.tolist(), "datum": found.ground.datum}
        record |= {"raised_margin_db": found.raised_margin_db, "rise": found.rise}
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
    for name, place in zip(relay_names(len(rows), record["teams"]), rows, strict=True):
        table.writerow([name, *place, record["altitude"]])
    return text.getvalue()


def write_relays(
    path: Path, teams: Positions, record: Record, area: Area, ground: Ground | None = None
) -> list[Path]:
    """Write a `relays_record` in the format that the suffix names, and return the files written.

    Maps and plans need teams in degrees. Each relay gets a plan of its own.
    """
    suffix = path.suffix.lower()
    if suffix in (".json", ".csv"):
        write_atomic(path, relays_csv(record) if suffix == ".csv" else json_text(record))
        return [path]
    if suffix == ".plan":
        ceiling = checked_ceiling(None, record["altitude"])
        return list(_write_plans(path, teams, record, area, ground, ceiling))
    write_map(path, _relays_map(teams, record, area))
    return [path]


def _relays_map(teams: Positions, record: Record, area: Area) -> Map:
    assert teams.origin and teams.degrees is not None
    relays = zip(record["names"], record["latitude_longitude"], strict=True)
    nodes = {
        name: Node(name, "team", at) for name, at in zip(teams.names, teams.degrees, strict=True)
    }
    nodes |= {name: Node(name, "relay", at, record["altitude"]) for name, at in relays}
    links = [Link(nodes[a], nodes[b], gain) for a, b, gain in record["links"]]
    return Map("Relays", list(nodes.values()), links, zones_of(area, teams.origin))


def _write_plans(
    path: Path, teams: Positions, record: Record, area: Area, ground: Ground | None, ceiling: float
) -> dict[Path, float]:
    """Write a plan for each relay, and return each file's greatest height above the ground."""
    assert teams.origin
    flights, altitude = {}, record["altitude"]
    for name, place in zip(record["names"], np.array(record["positions"]), strict=True):
        try:
            flight = _flight(place, teams.points, altitude, area, ground, ceiling)
        except InputError as error:
            raise InputError(f"no plan for {name}: {error}") from None
        flights[path.with_stem(f"{path.stem}-{name}")] = flight
    for file, flight in flights.items():
        write_atomic(file, _plan_text(flight, altitude, teams.origin, area, ground))
    return {file: flight.greatest for file, flight in flights.items()}
