"""JSON, GraphML, .npy and .xlsx."""

import io
import json
import subprocess
import sys
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pytest

from algconn_ros.errors import InputError

GAINS = [[0, 1.5, 2], [1.5, 0, 3], [2, 3, 0]]
INSTANCE = {
    "num_nodes": 4,
    "edges_existing": [[[1, 2], 1.5]],
    "edges_to_augment": [[[1, 3], 2], [[3, 2], 3], [[2, 3], 3]],
    "augment_budget": 1,
}


def instance(**changes):
    return json.dumps(INSTANCE | changes)


def graphml(graph):
    return "\n".join(nx.generate_graphml(graph))


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def zipped(name, content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(name, content)
    return stream.getvalue()


def test_laplacianopt_gives_fixed_links_and_a_budget(read):
    table = read(instance().encode("utf-16"))
    assert table.gains[:3, :3].tolist() == GAINS
    assert (table.names, table.fixed, table.add, table.links) == ((1, 2, 3, 4), ((0, 1),), 1, 2)
    assert "listed twice" in table.warnings[0]
    assert read(instance(augment_budget=None)).links == 3


def test_a_matrix_in_json(read):
    assert read(json.dumps(GAINS)).gains.tolist() == GAINS


def test_graphml_keeps_names_lone_nodes_costs_and_fixed_links(read):
    graph = nx.Graph()
    graph.add_edge("é", "<b>", Weight=1.5, cost=2.0, fixed=True)
    graph.add_edge("é", "c", Weight=2, cost=3.0, fixed=False)
    graph.add_node("alone")
    table = read(graphml(graph))
    assert table.names == ("é", "<b>", "c", "alone")
    assert table.gains[0].tolist() == [0, 1.5, 2, 0]
    assert (table.costs[0, 2], table.fixed, table.warnings) == (3, ((0, 1),), ())


def test_graphml_with_a_default_gain_and_a_declared_encoding(read):
    text = """<?xml version="1.0" encoding="ISO-8859-2"?>
    <graphml xmlns="http://graphml.graphdrawing.org/xmlns">
      <key id="g" for="edge" attr.name="gain" attr.type="double"><default>7</default></key>
      <key id="n" for="node" attr.name="name" attr.type="string"/>
      <graph edgedefault="undirected">
        <node id="n0"><data key="n">Łódź</data></node><node id="n1"><data key="n">Ełk</data></node>
        <edge source="n0" target="n1"/>
      </graph>
    </graphml>"""
    table = read(text.encode("iso-8859-2"))
    assert (table.names, table.gains[0, 1], table.warnings) == (("Łódź", "Ełk"), 7, ())


def test_graphml_without_gains_says_so(read):
    table = read(graphml(nx.path_graph(3)))
    assert (table.names, table.gains.sum()) == ((0, 1, 2), 4)
    assert "gain 1" in table.warnings[0]


@pytest.mark.parametrize("dtype", ["f4", ">f8"])
def test_npy(read, dtype):
    assert read(npy(np.array(GAINS, dtype))).gains.tolist() == GAINS


@pytest.mark.parametrize(
    "rows",
    [
        GAINS,
        [[], [1.5], [2, 3]],
        [[None, 1.5, 2], [None, None, 3]],
        [["Range test"], [], [None, None, "a", "b", "c"]]
        + [[None, name, *row] for name, row in zip("abc", GAINS, strict=True)],
        [["From", "To", "Gain"], [1, 2, 1.5], [1.0, 3, " 2 "], [], [2, 3, 3]],
        [["From", "To", "Gain"], [1, 2, "1,5"], [1, 3, "2"], [2, 3, 3]],
    ],
)
def test_xlsx(read, rows):
    assert read(xlsx(Gains=rows)).gains.tolist() == GAINS


def test_a_sheet_can_be_chosen(read):
    assert read(xlsx(Old=[[0, 1], [1, 0]], Gains=GAINS), sheet="gains").gains.tolist() == GAINS
    table = read(xlsx(Notes=[["wind", 12]], Gains=GAINS))
    assert table.gains.tolist() == GAINS and "'Gains' was read" in table.warnings[0]


ENTITIES = '<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "aaaa">]><graphml>&a;</graphml>'
BAD = {
    "line 1, column 15: not valid JSON": lambda: '{"num_nodes": ',
    "expected LaplacianOpt's keys": lambda: '{"nodes": 3}',
    "'num_nodes' is given twice": lambda: '{"num_nodes": 3, "num_nodes": 4}',
    "num_nodes: .* limit of 200,000 nodes": lambda: instance(num_nodes=10**9),
    "num_nodes: expected a whole number": lambda: instance(num_nodes=True),
    "entry 1 of edges_to_augment: there is no node 3": lambda: instance(num_nodes=2),
    "1 or more, not 0": lambda: instance(edges_existing=[[[0, 1], 1]]),
    r"expected \[\[i, j\], weight\]": lambda: instance(edges_existing=[[1, 2, 3]]),
    "entry 1 of edges_existing: .*--db": lambda: instance(edges_existing=[[[1, 2], -3]]),
    "nan is not a number": lambda: instance(edges_existing=[[[1, 2], np.nan]]),
    "32 levels of nesting": lambda: "[" * 100_000,
    "row 2: expected a list of 2": lambda: "[[0, 1], [1]]",
    "newer algconn": lambda: '{"format": "algconn-network", "version": 2}',
    "entities are not accepted": lambda: ENTITIES,
    "line 2: not valid XML": lambda: "<graphml>\n<graph></graphml>",
    "levels of nesting": lambda: "<graphml>" + "<a>" * 100_000,
    "<html>, not GraphML": lambda: "<html></html>",
    "edge 0 - 1: .* negative": lambda: graphml(nx.Graph([(0, 1, {"weight": -1})])),
    "edge 0 - 1: 'x' is not": lambda: graphml(nx.Graph([(0, 1, {"w": 1.5})])).replace("1.5", "x"),
    r"not of shape \(2, 3\)": lambda: npy(np.ones((2, 3))),
    "real numbers, not object": lambda: npy(np.array([[None]])),
    r"entry \[0, 1\]: NaN": lambda: npy(np.full((2, 2), np.nan)),
    "cut short": lambda: npy(np.ones((3, 3)))[:-1],
    "5,000 nodes": lambda: npy(np.ones((3, 3))).replace(b"(3, 3), }        ", b"(99999, 99999), }"),
    "not a valid .npy": lambda: b"\x93NUMPY\x01\x00\x05\x00{'a':",
    "choose one of .*'Notes', 'Gains' with --sheet": lambda: xlsx(Notes=GAINS, Gains=GAINS),
    "row 1, column 2: the formulas have no stored": lambda: xlsx(G=[[0, "=1+1"], ["=B1", 0]]),
    "row 2, column 3: '#DIV/0!' is not": lambda: xlsx(G=[["a", "b", 1], ["b", "c", "#DIV/0!"]]),
    "not a readable .xlsx": lambda: xlsx(G=GAINS)[:500],
    "no .xlsx workbook": lambda: zipped("content.xml", ""),
    "unpacked bytes": lambda: zipped("xl/sharedStrings.xml", bytes(129 << 20)),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_files_are_refused(read, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(BAD[message]())
    assert "table" in str(refusal.value)


def test_reading_text_loads_no_heavy_library():
    script = (
        "import sys; from algconn_ros.files.gains import read_gains;"
        "read_gains('shipped:dissertation_n8_01');"
        "print({'scipy', 'networkx', 'openpyxl', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
