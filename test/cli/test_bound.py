import json
from pathlib import Path

import pytest

GAINS = "0,4,1,2\n4,0,3,1\n1,3,0,5\n2,1,5,0\n"


@pytest.fixture
def gains(algconn):
    Path("gains.csv").write_text(GAINS)
    return "gains.csv"


def test_json_has_each_bound_with_its_gap(algconn, gains):
    result = algconn("bound", gains, "--vectors", 1, 16, "--json")
    record = json.loads(result.out)
    assert (result.status, record["format"], record["version"]) == (0, "algconn-bound", 1)
    listed = [(bound["relaxation"], bound["vectors"]) for bound in record["bounds"]]
    assert listed == [("F1", None), ("F2", None), ("F3", 16), ("fiedler", 1), ("fiedler", 16)]
    for bound in record["bounds"]:
        assert bound["value"] == pytest.approx(record["lambda2"] * (1 + bound["gap"]))
    assert 0 <= record["bounds"][-1]["gap"] < 2e-4


def test_the_summary_is_a_table(algconn, gains):
    lines = algconn("bound", gains, "--vectors").out.splitlines()
    assert [line.split()[0] for line in lines] == ["best", "relaxation", "F1", "F2", "F3"]


def test_limits_that_clash_give_the_cause_and_status_1(algconn, gains):
    result = algconn("bound", gains, "--links", 2)
    assert result.status == 1
    assert result.out.startswith("infeasible: ")


def test_a_bad_count_is_bad_input(algconn, gains):
    result = algconn("bound", gains, "--vectors", 0)
    assert result.status == 2
    assert "vectors" in result.err
