"""`algconn export` and `read_flight`, on the stored log of each version."""

import csv
import gzip
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scenarios import scenario

from algconn_ros import InputError, read_flight
from algconn_ros._plugins import provided
from algconn_ros.files.bag import reader, writer

STORED = Path(__file__).parents[1] / "data" / "formats"
LOGS = {version: (STORED / f"flight-v{version}.mcap").read_bytes() for version in (2, 3)}
LOGS[1] = gzip.decompress((STORED / "flight-v1.mcap.gz").read_bytes())


def log_of(data, folder):
    (path := folder / "flight.mcap").write_bytes(data)
    return path


@pytest.mark.parametrize("version", LOGS)
def test_every_version_gives_the_same_table_in_python_and_as_csv(version, algconn, tmp_path):
    log = log_of(LOGS[version], tmp_path)
    table, flight = pd.DataFrame(read_flight(log)), reader.read_flight(log)
    assert flight.complete
    assert table["lambda2"].tolist() == flight.health["lambda2"].tolist()
    assert all(table["events"].str.contains(each.text, regex=False).any() for each in flight.events)
    # Each script cuts this link at 2 s of scenario time.
    cut = table[table["failed_links"] == "uav1-uav2"].iloc[0]
    assert cut["time"] == pytest.approx(2.1, abs=0.11)
    (failure,) = flight._details.account.failures
    assert (str(failure), failure.time) == ("link uav1-uav2 failed", pytest.approx(2, abs=0.11))
    assert flight.health["time"] == pytest.approx(table["time"], abs=1e-6)
    assert table["links"].iloc[-1] == "uav1-uav3 uav2-uav3"
    assert ("uav1.true_x" in table, table["found_by"].iloc[0]) == (
        (True, "kopt") if version == 3 else (False, "")
    )
    assert algconn("export", log, "--output", "out.csv").out == f"out.csv: {len(table)} rows\n"
    numbers = table.select_dtypes("number")
    np.testing.assert_allclose(pd.read_csv("out.csv")[numbers.columns], numbers, rtol=1e-11)


def test_the_truth_stands_beside_what_was_heard_and_stays_out_of_the_report(tmp_path):
    log = log_of(LOGS[3], tmp_path)
    table = read_flight(log)
    assert table["uav1.true_z"].min() == 0 > table["uav1.z"].min()
    assert 0.1 < np.std(table["uav1.x"] - table["uav1.true_x"]) < 0.5  # a pose noise of 0.2 m
    assert all(frame.serving for frame in reader.read_flight(log).frames)


def test_no_text_is_taken_for_a_formula(algconn, tmp_path):
    algconn("export", log_of(LOGS[3], tmp_path), "--output", "out.csv")
    first = next(csv.DictReader(Path("out.csv").read_text("utf-8").splitlines()))
    assert (first["teams_served"], first["team.=Équipe.x"]) == ("'=Équipe", "5")


def test_a_log_that_is_cut_short_gives_its_rows_and_a_warning(algconn, tmp_path):
    whole = read_flight(log_of(LOGS[3], tmp_path))["time"]
    log = log_of(LOGS[3][: len(LOGS[3]) // 2], tmp_path)
    result = algconn("export", log, "--output", "out.csv")
    times = pd.read_csv("out.csv")["time"].tolist()
    assert (result.status, "cut short" in result.err) == (0, True)
    assert 0 < len(times) < len(whole) and times == whole[: len(times)].tolist()


@pytest.mark.parametrize("version", LOGS)
def test_a_damaged_log_gives_a_table_or_a_clear_error(version, tmp_path):
    random, tables = np.random.default_rng(version), 0
    for _ in range(20):
        data = np.frombuffer(LOGS[version], np.uint8).copy()
        data[random.integers(len(data), size=10)] = random.integers(256, size=10)
        try:
            with warnings.catch_warnings(action="ignore"):
                table = read_flight(log_of(data.tobytes(), tmp_path))
        except InputError as error:
            assert "flight.mcap" in str(error)
        else:
            tables += 1
            assert len({len(column) for column in table.values()}) == 1
    assert tables


def test_a_log_opens_without_the_plugins_that_flew(tmp_path):
    with provided(sorted, sorted):
        flown = scenario(2, network={"method": "sorted"}, control={"law": "sorted"})
    writer.LogWriter(tmp_path, writer.new_flight_name(), flown).close()
    assert reader.read_flight(tmp_path).scenario == flown
    with pytest.warns(UserWarning, match="no rows"):
        assert pd.DataFrame(read_flight(tmp_path)).empty


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("nowhere --output out.csv", "no such file"),
        ("flight.mcap --output out.csv", "not a flight log"),
        ("flight.mcap --output out.xlsx", "must end in .csv"),
        ("flight.mcap --output nowhere/out.csv", "no folder"),
    ],
)
def test_bad_input_names_its_cause(words, cause, algconn, tmp_path):
    log_of(b"notes", tmp_path)
    result = algconn("export", *words.split())
    assert (result.status, cause in result.err) == (2, True)
