import re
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


def test_no_flight_loses_its_report_and_each_is_dated(algconn):
    def record(day):
        writer = LogWriter(Path("logs"), f"flight-202603{day}T101500.000", load_scenario("default"))
        writer.close()
        return writer.path

    def dates():
        pages = Path("logs").glob("*.html")
        return {
            page.name: re.findall('id="date">(.*?)<', page.read_text("utf-8")) for page in pages
        }

    older = record("01")
    algconn("report", "logs")
    record("02")
    algconn("report", "logs")
    both = {
        "report.html": ["2026-03-02 10:15:00 UTC"],
        "report-flight-20260301T101500.000.html": ["2026-03-01 10:15:00 UTC"],
    }
    assert dates() == both
    assert algconn("report", older).out == "logs/report-flight-20260301T101500.000.html\n"
    assert algconn("report", "logs").status == 0
    assert dates() == both
    Path("logs/report.html").write_text("the page of an earlier release")
    algconn("report", "logs")
    (kept,) = Path("logs").glob("report-written-*.html")
    assert kept.read_text() == "the page of an earlier release"


def test_a_log_cut_short_still_gives_a_page(algconn, log):
    log.write_bytes(log.read_bytes()[:-50])
    assert algconn("report", "flight").status == 0
    assert b"cut short" in Path("flight/report.html").read_bytes()


def test_bad_input(algconn, log):
    Path("noise.mcap").write_bytes(bytes(range(256)))
    for words in (["absent"], ["noise.mcap"], ["flight", "--output", log]):
        result = algconn("report", *words)
        assert (result.status, result.err.count("\n")) == (2, 1)
