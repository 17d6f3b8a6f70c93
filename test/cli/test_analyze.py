import json
from pathlib import Path

import pytest


def edge_list(text):
    Path("network.csv").write_text("source,target,gain,fixed\n" + text)
    return "network.csv"


def test_it_reads_what_solve_writes(algconn):
    algconn("solve", "shipped:dissertation_n8_01", "--output", "network.json")
    record = json.loads(algconn("analyze", "network.json", "--json", "--radius", 2).out)
    assert (record["format"], record["version"], record["links"]) == ("algconn-analysis", 1, 7)
    assert record["lambda2"] == pytest.approx(22.804, abs=1e-3)
    assert record["power"] == pytest.approx(4 * (record["lambda2"] + record["lambda3"]))
    assert record["compliance"] == pytest.approx(1 / record["lambda2"])
    assert record["critical_nodes"][0]["nodes"] == [7]


def test_the_summary_names_the_weakest_link(algconn):
    file = edge_list("a,b,1,no\nb,c,1,no\na,c,1,no\nc,d,2,no\n")
    lines = [line.split() for line in algconn("analyze", file, "--worst", 1).out.splitlines()]
    assert lines[0] == ["4", "nodes,", "4", "links,", "connected"]
    assert ["c", "-", "d", "0", "1"] in lines
    assert lines[-1] == ["c", "0", "1"]


def test_the_fixed_links_alone_may_be_split(algconn):
    file = edge_list("a,b,1,yes\nb,c,1,no\nc,d,2,yes\n")
    assert "--fixed" in algconn("analyze", file).err
    assert "split into 2 parts" in algconn("analyze", file, "--fixed").out
    record = json.loads(algconn("analyze", file, "--fixed", "--json").out)
    assert (record["connected"], record["diameter"], record["compliance"]) == (False, None, None)


@pytest.mark.parametrize("flags", [["--fixed"], ["--worst", -1], ["--radius", 0]])
def test_bad_flags_are_named(algconn, flags):
    result = algconn("analyze", edge_list("a,b,1,no\n"), *flags)
    assert result.status == 2
    assert flags[0].strip("-") in result.err
