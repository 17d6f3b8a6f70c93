"""The rows of a rehearsal, as `algconn-rehearsal` JSON and as CSV."""

from collections.abc import Sequence
from pathlib import Path

from algconn_ros.files.atomic import write_atomic
from algconn_ros.files.results.network import Record, csv_text, json_text

FORMAT, VERSION = "algconn-rehearsal", 1
COLUMNS = (
    "seed",
    "seconds",
    "digest",
    "lambda2_mean",
    "lambda2_min",
    "lambda2_end",
    "consensus_error",
    "closest_pair",
    "link_failures",
    "longest_repair",
    "link_changes",
    "teams_joined",
    "joined_at_end",
    "airborne_at_end",
    "lowest_charge",
    "violations",
)
FIGURES = {
    "lambda2_mean": ("λ2, mean over time", "", min),
    "lambda2_min": ("λ2, lowest", "", min),
    "lambda2_end": ("λ2 at the end", "", min),
    "consensus_error": ("formation error at the end", "m", max),
    "closest_pair": ("closest pair", "m", min),
    "link_failures": ("links in use that failed", "", max),
    "longest_repair": ("longest repair", "s", max),
    "link_changes": ("changes of links", "", max),
    "teams_joined": ("time with all teams joined", "%", min),
    "airborne_at_end": ("UAVs in the air at the end", "", min),
    "lowest_charge": ("lowest charge in the air", "%", min),
}
"""The columns that are summed up and drawn: their words, their unit, and which value is worst."""


def rehearsal_record(scenario: str, faults: str, rows: Sequence[Record], release: str) -> Record:
    """Return what `--json` prints."""
    return {
        "format": FORMAT,
        "version": VERSION,
        "algconn": release,
        "scenario": scenario,
        "faults": faults,
        "runs": list(rows),
    }


def values_of(rows: Sequence[Record], column: str) -> dict[int, float]:
    """Return a figure by seed and in its unit, for the runs to which it applies."""
    scale = 100 if FIGURES[column][1] == "%" else 1
    return {row["seed"]: scale * row[column] for row in rows if row[column] is not None}


def write_rehearsal(path: Path, record: Record) -> None:
    """Write a record in the format of the path's suffix."""
    if path.suffix.lower() == ".json":
        write_atomic(path, json_text(record))
        return
    rows = [row | {"violations": " ".join(row["violations"])} for row in record["runs"]]
    write_atomic(path, csv_text(COLUMNS, rows))
