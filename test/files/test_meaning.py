"""What values mean, radio data, long lists, and the forms that other programs write."""

import gzip
import io
import json

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite

from algconn_ros import InputError

MATRIX = "0,1,2\n1,0,3\n2,3,0\n"
SE3 = "EDGE_SE3:QUAT {} {} 0 0 0 0 0 0 1  1 0 0 0 0 0 1 0 0 0 0 1 0 0 0 {}\n"


def links(table):
    i, j = np.nonzero(np.triu(table.gains))
    return {
        f"{table.names[a]}-{table.names[b]}": table.gains[a, b] for a, b in zip(i, j, strict=True)
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("SNR in dB\n" + MATRIX, "is in dB; use --db"),
        ("# distances between sites\n" + MATRIX, "use --invert"),
        ("Link ETX\nfrom,to,weight\na,b,2", "use --invert"),
        ("Range test (dBm)\nfrom,to,gain\na,b,2", "use --db"),
        ("x1,x2,PathLoss\na,b,2", "use --invert"),
        ("from,to,loss_db\na,b,2", "--gain-column loss_db --invert --db"),
        ("from,to,rssi,snr\na,b,1,2", "'rssi' and 'snr' could each be the gain; .*--gain-column"),
        (
            "time,from,to,note,pdr,lqi\n1,a,b,x,1,2",
            "one of 'time', 'pdr', 'lqi', give --gain-column",
        ),
        ('{"metric": "ETX", "links": [{"source": 1, "target": 2, "cost": 1}]}', "--invert"),
        ("*Vertices 3\n1 a\n*Edges\n1 2", "Pajek"),
        ("digraph G {\na -> b;\n}", "Graphviz"),
        ("c a graph\np edge 3 1\ne 1 2", "DIMACS"),
        ('<?xml version="1.0"?><gexf/>', "GEXF"),
        ('{"type": "FeatureCollection", "features": []}', "GeoJSON"),
        (b"BZh91AY&SY", "bzip2"),
        (gzip.compress(b"a,b,1", mtime=0)[:-9], "damaged gzip"),
        ("a,b\nb,c\nend\nc,d\nd,e", "line 3: 'end' is no link"),
        ("ZZ,9,AAA,1,BBB,2\n" * 6000, "--source-column"),
        ("graph [ node [ id 0 ] edge [ source 0 target 1 ] ]", "not valid GML"),
        ("graph [" + " a [" * 100, "levels of nesting"),
        ("a b {'weight': 1}\nb c {'weight': f()}", "line 2: expected two nodes and a dict"),
        ("EDGE_SE2 0 1 1 0 0 50", "line 1: not a valid EDGE_SE2"),
        (SE3.format(0, 1, "1 2 0 1 0 1"), "not positive definite"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 99999999999\n", "limit"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1\n", "not valid Matrix"),
        (
            "%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n1 1 1\n2 2 1\n2 1 -1",
            "Laplacian",
        ),
        ("[[1, -1], [-1, 1]]", "Laplacian"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "title", ["Test at 14 dBm over 2 km", "Gains fall with distance", "Linear, not dB", "Glossop"]
)
def test_a_title_that_only_mentions_such_words_is_no_obstacle(read, title):
    assert read(f"{title}\n{MATRIX}").warnings == ()


def test_a_loss_that_is_written_negative_is_a_gain(read):
    assert links(read("Path loss (dB),a,b\na,,-10\nb,-10,", db=True)) == {"a-b": pytest.approx(0.1)}


def test_no_link_stays_no_link_when_inverted(read):
    assert links(read("0,4,0\n4,0,inf\n0,inf,0", invert=True)) == {"1-2": 0.25}


def test_a_time_series_has_the_median_of_its_weaker_direction(read):
    rows = "a,b,9\na,b,1\na,b,8\nb,a,7\nb,a,nan\nb,a,5\nb,c,\nb,c,n/a\n"
    table = read("from,to,gain\n" + rows)
    assert links(table) == {"a-b": 6}
    (line,) = table.warnings
    assert "3 rows, so 1 pair had no reading" in line and "5 readings of 1 pair" in line
    assert links(read(rows, combine="median")) == {"a-b": 7}
    assert links(read(rows, combine="min")) == {"a-b": 1}


def test_marks_for_no_reading_must_stand_apart(read):
    assert len(links(read("a,b,-60\nb,c,-128\nc,d,-9999", db=True))) == 1
    assert len(links(read("a,b,-121\nb,c,-128", db=True))) == 2
    assert len(links(read("a,b,60\nb,c,127", db=True, invert=True))) == 2
    assert len(links(read("a,b,-60\nb,c,0", db=True, no_reading=0))) == 1


def test_one_way_links_in_a_matrix(read):
    text = ",a,b,c\na,,1,5\nb,1,,2\nc,,2,\n"
    assert "1 link heard one way only, such as a - c" in read(text).warnings[0]
    assert links(read(text, both_ways=True)) == {"a-b": 1, "b-c": 2}


def test_rows_of_another_kind_and_rows_in_comments_are_counted(read):
    columns = {"source_column": 2, "target_column": 3, "gain_column": 4}
    table = read("gain 0 1 -10\ngain 1 2 -10\nnoise 0 -105 4\n", db=True, **columns)
    assert table.names == (0, 1, 2) and "1 row of another kind" in table.warnings[0]
    assert "1 row left out as comments" in read("a,b,1\n#x,b,2\nb,c,1").warnings[0]
    assert read("a,b,1\n#1,b,2").names == ("a", "b", "#1")
    assert "totals" in read("from,to,gain\na,b,1\nb,c,2\nTotal,,3").warnings[0]


@pytest.mark.parametrize("delimiter", [",", " ", ";"])
def test_a_long_list_reads_like_a_short_one(read, delimiter):
    n = 30_000
    rows = [f"n{k},n{k + 1},{k + 0.5},{'yes' if k % 2 else 'no'}" for k in range(n - 1)]
    rows[20_000:20_000] = ["# a remark", "", "from,to,gain,fixed"]
    text = "\n".join(["A title", "from,to,gain,fixed", *rows]).replace(",", delimiter)
    table = read(text.replace(".", ",") if delimiter == ";" else text)
    assert table.names == tuple(f"n{k}" for k in range(n))
    assert np.array_equal(table.gains.diagonal(1), np.arange(n - 1) + 0.5)
    assert len(table.fixed) == n // 2 - 1
    with pytest.raises(InputError, match="line 29006, column 3: 'x' is not a number"):
        read(text.replace(f"{delimiter}29000.5", f"{delimiter}x"))


def test_the_limits_hold_after_unpacking(read):
    with pytest.raises(InputError, match="128 MiB when unpacked"):
        read(gzip.compress(bytes(1 << 20)) * 129)


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph, nx.DiGraph])
def test_what_networkx_and_scipy_write(read, kind):
    graph = kind(nx.gnm_random_graph(12, 30, seed=1))
    for a, b, data in graph.edges(data=True):
        data |= {"weight": (1 + a * b) * 1e-9, "colour": "dark red"}
    wanted = nx.to_numpy_array(graph)
    texts = [json.dumps(nx.node_link_data(graph, edges=key)) for key in ("links", "edges")]
    texts += ["\n".join(write(graph)) for write in (nx.generate_gml, nx.generate_edgelist)]
    for matrix in (wanted, sparse.coo_array(wanted)):
        for symmetry in ("general", "symmetric"):
            mmwrite(stream := io.BytesIO(), matrix, symmetry=symmetry)
            texts.append(stream.getvalue())
    for text in texts:
        assert read(text).gains == pytest.approx(wanted, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "text",
    [
        '"V1" "V2" "V3"\n"1" 0 1 2\n"2" 1 0 3\n"3" 2 3 0\n',
        ",a,b,c\n0,0,1,2\n1,1,0,3\n2,2,3,0\n",
        "     [,1] [,2] [,3]\n[1,]    0    1    2\n[2,]    1    0    3\n[3,]    2    3    0\n",
        '"from" "to" "weight"\n"1" "a" "b" 1\n"2" "a" "c" 2\n"3" "b" "c" 3\n',
        "0 1 {'weight': np.float64(1.0)}\n0 2 {'weight': 2}\n1 2 {'weight': 3}\n",
        '{"site": "roof"}\nsrc,dst,gain\n1,2,1\n1,3,2\n2,3,3\n',
    ],
)
def test_what_r_pandas_and_loggers_write(read, text):
    assert read(text).gains.tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


def test_mesh_maps(read):
    nodes = [
        {"node_id": k, "hostname": name}
        for k, name in zip("xyz", ["Inn", "Inn", "Mill"], strict=True)
    ]
    link = {"source": "x", "target": "z", "source_tq": 0.5, "target_tq": 0.9, "type": "wifi"}
    assert links(read(json.dumps({"nodes": nodes, "links": [link]}))) == {"Inn (x)-Mill": 0.5}
    batadv = {"nodes": [{"id": "p"}, {"id": "q"}], "links": [{"source": 0, "target": 1, "tq": 4}]}
    assert links(read(json.dumps({"batadv": batadv}), gain_column="tq", invert=True)) == {
        "p-q": 0.25
    }
    link = {"source": "p", "target": "q", "cost": 1, "properties": {"rate": 54}}
    assert links(read(json.dumps({"links": [link]}), gain_column="rate")) == {"p-q": 54}


def test_a_pose_graph_in_space(read):
    information = np.array([[4, 1, 0.5], [1, 3, 0.2], [0.5, 0.2, 2]])
    words = " ".join(map(str, information[np.triu_indices(3)]))
    edges = [SE3.format(a, b, words) for a, b in ((0, 1), (1, 2), (2, 0), (0, 2))]
    table = read("".join(edges) + "EDGE_SE2_XY 0 7 1 1 1 0 1\n")
    gain = 1.5 / np.trace(np.linalg.inv(information))
    assert links(table) == pytest.approx({"0-1": gain, "0-2": 2 * gain, "1-2": gain})
    assert table.fixed == ((0, 1), (1, 2))
    assert "1 line of other kinds" in table.warnings[0] and "1 parallel" in table.warnings[0]


def test_unused_attributes_never_spoil_a_file(read):
    graph = nx.Graph([("a", "b", {"weight": 2, "lanes": 77, "cost": "high"})])
    assert links(read("\n".join(nx.generate_graphml(graph)).replace("77", "two"))) == {"a-b": 2}
    edge = "edge [ source 0 target 1 value 1e2 ]"
    assert links(read(f'Creator "x"\ngraph\n[ node [ id 0 ] node [ id 1 ] {edge} {edge} ]')) == {
        "0-1": 100
    }


@pytest.mark.parametrize(
    "option", [{"db": "yes"}, {"gain_column": 1.5}, {"curve": 3}, {"positions": "a"}]
)
def test_bad_options_are_named(read, option):
    with pytest.raises(InputError, match=next(iter(option))):
        read(MATRIX, **option)
