from pathlib import Path

import pytest

from algconn_ros.files.bag.writer import LogWriter, new_flight_name
from algconn_ros.files.scenario import load_scenario


@pytest.fixture
def log(algconn):
    writer = LogWriter(Path("flight"), new_flight_name(), load_scenario("default"))
    writer.close()
    return writer.path


def test_the_page_goes_beside_the_log_or_where_asked(algconn, log):
    assert algconn("report", "flight").out == "flight/report.html\n"
    assert algconn("report", log, "--output", "page.html").status == 0
    assert Path("page.html").read_bytes() == Path("flight/report.html").read_bytes()
    assert b"cut short" not in Path("page.html").read_bytes()


def test_a_log_cut_short_still_gives_a_page(algconn, log):
    log.write_bytes(log.read_bytes()[:-50])
    assert algconn("report", "flight").status == 0
    assert b"cut short" in Path("flight/report.html").read_bytes()


def test_bad_input(algconn, log):
    Path("noise.mcap").write_bytes(bytes(range(256)))
    for words in (["absent"], ["noise.mcap"], ["flight", "--output", log]):
        result = algconn("report", *words)
        assert (result.status, result.err.count("\n")) == (2, 1)
