"""Text tables, as people save and type them."""

import io
import sys

import numpy as np
import pytest

from algconn_ros.errors import InputError
from algconn_ros.files.gains import read_gains

GAINS = np.array([[0, 1.5, 2, 0], [1.5, 0, 3.25, 4], [2, 3.25, 0, 5], [0, 4, 5, 0]])
NUMBERS = (1, 2, 3, 4)
LETTERS = ("a", "b", "c", "d")
BARE = "0,1.5,2,0\n1.5,0,3.25,4\n2,3.25,0,5\n0,4,5,0\n"
NAMED = ",a,b,c,d\na,0,1.5,2,0\nb,1.5,0,3.25,4\nc,2,3.25,0,5\nd,0,4,5,0\n"
LIST = "a,b,1.5\na,c,2\nb,c,3.25\nb,d,4\nc,d,5\n"
NUMBERED = "1,2,1.5\n1,3,2\n2,3,3.25\n2,4,4\n3,4,5\n"

TABLES = {
    "bare": (BARE, NUMBERS),
    "blank diagonal": (",1.5,2,0\n1.5,,3.25,4\n2,3.25,,5\n0,4,5,\n", NUMBERS),
    "dashes": ("-,1.5,2,-\n1.5,-,3.25,4\n2,3.25,-,5\n-,4,5,-\n", NUMBERS),
    "upper": ("0,1.5,2,0\n,0,3.25,4\n,,0,5\n,,,0\n", NUMBERS),
    "lower": ("0,,,\n1.5,0,,\n2,3.25,0,\n0,4,5,0\n", NUMBERS),
    "upper, no diagonal": (",1.5,2,0\n,,3.25,4\n,,,5\n,,,\n", NUMBERS),
    "lower, no diagonal": (",,,\n1.5,,,\n2,3.25,,\n0,4,5,\n", NUMBERS),
    "short lower rows": ("0\n1.5,0\n2,3.25,0\n0,4,5,0\n", NUMBERS),
    "short upper rows": ("0,1.5,2,0\n0,3.25,4\n0,5\n0\n", NUMBERS),
    "named": (NAMED, LETTERS),
    "captioned corner": ("uav" + NAMED, LETTERS),
    "no corner": (NAMED[1:], LETTERS),
    "named above": ("a,b,c,d\n" + BARE, LETTERS),
    "named on the left": (NAMED.split("\n", 1)[1], LETTERS),
    "rows in another order": (
        ",a,b,c,d\nD,0,4,5,0\nB,1.5,0,3.25,4\nA,0,1.5,2,0\nC,2,3.25,0,5\n",
        LETTERS,
    ),
    "named upper": (",a,b,c,d\na,,1.5,2,\nb,,,3.25,4\nc,,,,5\nd,,,,\n", LETTERS),
    "named lower": (",a,b,c,d\na,,,,\nb,1.5,,,\nc,2,3.25,,\nd,,4,5,\n", LETTERS),
    "named short lower rows": (",a,b,c,d\na\nb,1.5\nc,2,3.25\nd,0,4,5\n", LETTERS),
    "pandas": (
        ",0,1,2,3\n0,0,1.5,2,0\n1,1.5,0,3.25,4\n2,2,3.25,0,5\n3,0,4,5,0\n",
        (0, 1, 2, 3),
    ),
    "pandas, no index": ("0,1,2,3\n" + BARE, (0, 1, 2, 3)),
    "list": (LIST, LETTERS),
    "numbered list": (NUMBERED, NUMBERS),
    "source": ("source,target,weight\n" + LIST, LETTERS),
    "from": ("From,TO,Gain\n" + NUMBERED, NUMBERS),
    "node": ("node_1,node_2,gain(linear)\n" + LIST, LETTERS),
    "a and b": ("a,b,gain\n" + LIST, LETTERS),
    "other columns": (
        "id,gain,note,tx,rx\n1,1.5,ok,a,b\n2,2,,a,c\n3,3.25,,b,c\n4,4,wet,b,d\n5,5,,c,d\n",
        LETTERS,
    ),
}
HABITS = {
    "clean": lambda text: text.encode(),
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16, no mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "sep": lambda text: ("sep=|\n" + text.replace(",", "|")).encode(),
    "stray spaces": lambda text: text.replace(",", " ,\u00a0 ").replace("\n", " \n").encode(),
    "title": lambda text: ("Range test from 12 March to 14 March 2025\n\n" + text).encode(),
    "padded title": lambda text: ("Range test,,,\nDate,2025-03-12,,\n,,,\n" + text).encode(),
    "comments": lambda text: ("# one, two\n" + text.replace("\n", "\n# 1,2,3\n", 2)).encode(),
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n\n") + ",,,\n").encode(),
    "quoted": lambda text: "".join(
        '"' + line.replace(",", '","') + '"\n' for line in text.splitlines()
    ).encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "gains.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_gains(path, **options)

    return read


@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize("form", TABLES)
def test_every_form_in_every_habit_gives_the_same_table(read, form, habit):
    text, names = TABLES[form]
    table = read(HABITS[habit](text))
    assert table.names == names
    assert table.named == (names == LETTERS)
    assert np.array_equal(table.gains, GAINS)
    assert table.warnings == ()


@pytest.mark.parametrize("form", ["bare", "short upper rows", "named", "list", "from", "pandas"])
@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("title", ["", "Range test from 12 March to 14 March\n"])
def test_spaces_as_delimiters(read, form, mark, title):
    text, names = TABLES[form]
    table = read(title + text.replace(",", "   ").replace(".", mark))
    assert table.names == names
    assert np.array_equal(table.gains, GAINS)


@pytest.mark.parametrize("form", ["bare", "named", "list", "source", "upper", "lower"])
def test_blank_columns_around_the_table(read, form):
    text, names = TABLES[form]
    table = read("".join(f",,{line},,\n" for line in text.splitlines()))
    assert table.names == names
    assert np.array_equal(table.gains, GAINS)


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_what_numpy_saves(tmp_path, delimiter):
    path = tmp_path / "saved.txt"
    np.savetxt(path, GAINS, delimiter=delimiter)
    assert np.array_equal(read_gains(path).gains, GAINS)
    rows = [(GAINS[i, j], i + 1, j + 1) for i, j in np.argwhere(np.triu(GAINS))]
    np.savetxt(path, rows, delimiter=delimiter, header=delimiter.join(["w", "i", "j"]))
    assert np.array_equal(read_gains(path).gains, GAINS)
    assert read_gains(path).names == NUMBERS


@pytest.mark.parametrize("seed", range(20))
def test_small_tables_of_whole_numbers_are_not_mistaken_for_the_other_form(read, seed):
    rng = np.random.default_rng(seed)
    for n in range(1, 6):
        gains = np.triu(rng.integers(1, 4, (n, n)), 1)
        matrix = "\n".join(",".join(map(str, row)) for row in gains + gains.T)
        assert np.array_equal(read(matrix).gains, gains + gains.T)
        if n > 1:
            pairs = np.argwhere(gains)
            edges = "\n".join(f"{i + seed % 2},{j + seed % 2},{gains[i, j]}" for i, j in pairs)
            assert np.array_equal(read(edges).gains, gains + gains.T)


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (("Zürich", "Genève"), "cp1252"),
        (("Москва", "Новосибирск"), "cp1251"),
        (("Zürich", "東京"), "utf-8"),
    ],
)
def test_names_in_code_pages(read, names, encoding):
    table = read(f"from,to,gain\n{names[0]},{names[1]},2\n".encode(encoding))
    assert table.names == names
    assert [encoding in warning for warning in table.warnings] == [True] * (encoding != "utf-8")


def test_the_encoding_can_be_given(read):
    table = read("Łódź,Gdańsk,2".encode("cp1250"), encoding="cp1250")
    assert (table.names, table.warnings) == (("Łódź", "Gdańsk"), ())


def test_names_keep_their_spelling(read):
    assert read("007,8,1\n8,9,2").names == ("007", "8", "9")
    assert read("#1,#2,1\n# a comment\n#2,#3,2").names == ("#1", "#2", "#3")
    assert read('UAV 1,"UAV 2, spare",1\nUAV 1,NA,2').names == ("UAV 1", "UAV 2, spare", "NA")
    assert read("hub,x,1\nx,1,1\n1,2,1\n2,3,1\n3,4,1").names == ("hub", "x", *"1234")
    assert read("a,A,1\nA,b,2").names == ("a", "A", "b")
    assert read("Zoé,b,1\nZoe\u0301,c,2").names == ("Zoé", "b", "c")


def test_names_that_differ_in_case_are_one_node(read):
    table = read("Alpha,b,1\nALPHA,c,2")
    assert table.names == ("Alpha", "b", "c")
    assert "'ALPHA' and 'Alpha'" in table.warnings[0]


def test_costs_and_fixed_links(read):
    table = read("from;to;gain;Cost (€);Fixed\na;b;1;;yes\nb;c;2;1.200,5;no\na;c;3;4;\n")
    assert table.fixed == ((0, 1),)
    assert table.costs.tolist() == [[0, 0, 4], [0, 0, 1200.5], [4, 1200.5, 0]]


def test_decibels(read):
    table = read("from,to,gain (dB)\na,b,−10\nb,c,20 dB\na,c,-inf\nc,d,0\n", db=True)
    assert table.gains[[0, 1, 0, 2], [1, 2, 2, 3]] == pytest.approx([0.1, 100, 0, 1])
    matrix = read("0,-10,\n-10,0,-20\n,-20,0", db=True)
    assert matrix.gains == pytest.approx(np.array([[0, 0.1, 0], [0.1, 0, 0.01], [0, 0.01, 0]]))
    assert "0 dB is the strongest" in read("0,-9,0\n-9,0,-7\n0,-7,0", db=True).warnings[0]


@pytest.mark.parametrize(("rule", "gain"), [("min", 2), ("mean", 3), ("max", 4), ("sum", 6)])
@pytest.mark.parametrize("text", ["0,2\n4,0", "a,b,2\nb,a,4", "a,b,2\na,b,4"])
def test_combining_the_gains_of_one_pair(read, text, rule, gain):
    table = read(text, combine=rule)
    assert (table.gains.tolist(), table.warnings) == ([[0, gain], [gain, 0]], ())


@pytest.mark.parametrize("again", ["a,b,2", "b,a,2"])
def test_a_pair_listed_twice_is_one_link_with_the_lowest_gain(read, again):
    table = read(f"a,b,4\nb,c,1\n{again}")
    assert table.gains[0, 1] == 2
    (warning,) = table.warnings
    assert "line 3" in warning and "listed twice, first at line 1" in warning


@pytest.mark.parametrize(
    ("text", "options", "gain"),
    [
        ("a;b;1,234", {}, 1.234),
        ("a,b,1.234", {}, 1.234),
        ("a;b;1.234", {"decimal": "point"}, 1.234),
        ("a;b;1.234", {"decimal": "comma"}, 1234),
        ("a\tb\t1,234\nb\tc\t2,5", {}, 1.234),
        ('a,b,"1,234.5"', {}, 1234.5),
        ("0.000;4.561\n4.561;0.000", {}, 4.561),
        ("| from | to | gain |\n|---|---|--:|\n| a | b | 2.5 |", {}, 2.5),
        ("a;b;1 234,5", {}, 1234.5),
        ("a;b;1,234E-05", {}, 1.234e-5),
        ("a,b,+.5 # measured twice", {}, 0.5),
    ],
)
def test_notations(read, text, options, gain):
    assert read(text, **options).gains[0, 1] == gain


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("a,b\nb,c", "every link has the gain 1"),
        ("von,nach,Pegel\na,b,1", "taken to mean source, target, gain"),
        ("UAV 1,b,1\nUAV-1,c,2", "'UAV-1' and 'UAV 1' are taken as two nodes"),
        ("a;b;4.561\nb;c;19.020\na;c;2.819", "read as a decimal"),
        ("a,b,1\nb,b,2", "linked to itself"),
        ("a,b,1\nb,c,\na,c,1", "line 2: no gain is given"),
        ("1,5,6,7\n5,1,2,3\n6,2,1,4\n7,3,4,1", "the diagonal is not zero"),
        ('a,b,"1,234"\nb,c,2.5', "1,234 was read as 1234"),
    ],
)
def test_assumptions_are_never_silent(read, text, note):
    (warning,) = read(text).warnings
    assert note in warning


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (" \n\n", "the file is empty"),
        ("# nothing\n", "no table"),
        ("Dear all, the test went well.\nRegards\n", "no table|expected"),
        (bytes(range(256)), "line 1: binary data"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary data"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls"),
        ("Zoé,Genève,1\n".encode() + b"Zo\xe9,b,2", "line 2: a character here is not UTF-8"),
        ("#DIV/0!" + BARE[1:], "line 1, column 1: the diagonal"),
        (
            "to,gain,cost,x\na,1,1,1\nb,2,2,2\na,3,3,3\nc,4,4,4",
            "neither a square matrix nor an edge list",
        ),
        ("from,to,gain\n", "no links"),
        (BARE.replace("2,3.25,0,5", "2,3.25,0"), "line 3: the rows are ragged: 3 values"),
        (BARE.replace("0,1.5,2,0", "0,1.5,2,0,9"), "line 1: the rows are ragged: 5 values"),
        ("0,1,2\n1,0\n2,3,0", "line 2: the rows are ragged"),
        ("0,1,2\n1,0,3", "2 rows of 3 values are not a square"),
        ("0,1,2\n1,0,3\n2,3,0\n4,5,6", "4 rows of 3 values are not a square"),
        (BARE.replace("1.5", "-70"), "line 1, column 2: .* negative.* dB, use --db"),
        (LIST.replace("3.25", "-70"), "line 3: .* negative.* dB, use --db"),
        ("from,to,snr_dB\na,b,12", "'snr_dB' is in dB; use --db"),
        ("a,b,12 dB", "'12 dB' is in dB; use --db"),
        (BARE.replace("3.25", "inf"), "line 2, column 3: the gain inf is infinite"),
        (BARE.replace("3.25", "1e999"), "infinite"),
        (BARE.replace("3.25", "1e200"), "outside 1e-100 to 1e"),
        (BARE.replace("3.25", "nan"), "line 2, column 3: 'nan' is not a number"),
        (BARE.replace("1.5", "l.5", 1), "line 1, column 2: 'l.5' is not a number"),
        ("O" + "O" + BARE[1:], "line 1, column 1: the diagonal"),
        (LIST.replace("1.5", "high"), "line 1, column 3: 'high' is not a number"),
        (NUMBERED.replace("1.5", "1_5"), "line 1, column 3: '1_5' is not a number"),
        (BARE.replace("4", "7", 1), "line 2, column 4: .*not symmetric.*min, mean or max"),
        ("0,1.5,2\n0,0,3\n0,0,0", "max, if the zeros only fill"),
        ("1.5\n2,3.25\n7,4,5", "may lack its diagonal"),
        ("1,2,3\n2,3,1\n3,1,2", "--form matrix or --form edges"),
        ("a\tb\t1,234", "line 1, column 3: 1,234 may be a decimal or 1234.*--decimal"),
        ("a;b;1.5\nb;c;2,5", "line 2, column 3: '2,5' does not fit"),
        ("from,to,gain\na,b,1,5", "line 2: 4 cells where 3 are expected"),
        ("from,to,gain\na,b,1\nb,c\n", "line 3: 2 cells where 3 are expected"),
        ("from,to,gain\n,b,1", "line 2, column 1: a node's name is missing"),
        ('from,to,gain\n"a,b,1\nb,c,2\n', "line 2: .* never closed"),
        ("from,to,distance\na,b,1", "no column is called gain"),
        ("from,to,gain,weight\na,b,1,2", "could each be the gain"),
        ("a,b,1,2\nb,c,1,2", "needs a header"),
        ("from,to,gain,fixed\na,b,1,maybe", "line 2: 'maybe' should be yes or no"),
        ("from,to,gain,fixed\na,b,0,yes", "line 2: a fixed link needs a gain"),
        ("from,to,gain,cost\na,b,1,-2", "line 2: the cost -2"),
        ("from,to,gain,cost\na,b,1,2\nb,c,1,", "line 3: this link has no cost"),
        (NAMED.replace("\nc,", "\nx,"), "line 4: the row 'x' has no column"),
        (NAMED.rsplit("d,", 1)[0], "names 4 nodes, but there are 3 rows"),
        ("p,q,q,r\n" + BARE, "line 1, column 3: two nodes are called 'q'"),
        ("a," + "b" * 300 + ",1", "limit of 200 characters"),
        ("".join(f"{k},{k + 1},1\n" for k in range(1, 200_002, 2)), "limit of 200,000 nodes"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_bad_tables_are_refused_with_file_place_and_cause(read, content, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(content)
    assert "gains.csv" in str(refusal.value)
    assert "\n" not in str(refusal.value)


def test_the_form_can_be_given(read):
    assert read("1,2,3\n2,3,1\n3,1,2", form="edges").gains[1, 2] == 1
    assert read("1,2,3\n2,3,1\n3,1,2", form="matrix").gains[0, 1] == 2


def test_sources(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(BARE.encode("utf-16"))))
    assert np.array_equal(read_gains("-").gains, GAINS)
    assert read_gains("shipped:dissertation_n8_01").gains[0, 1] == 4.561
    for source in (tmp_path / "absent.csv", tmp_path, "shipped:absent"):
        with pytest.raises(InputError, match=r"cannot be read|no such example"):
            read_gains(source)


def test_size_limits(tmp_path, read):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(129 << 20)
    with pytest.raises(InputError, match="limit of 128 MiB"):
        read_gains(tmp_path / "huge.csv")
    with pytest.raises(InputError, match="more than the limit"):
        read("," * 10_000_001)
    with pytest.raises(InputError, match="5,000,000 lines"):
        read("1\n" * 6_000_000)


def test_damaged_tables_never_give_a_traceback(read):
    rng = np.random.default_rng(0)
    texts = [text for text, _ in TABLES.values()]
    refused = 0
    for _ in range(1500):
        text = list(texts[rng.integers(len(texts))])
        for _ in range(rng.integers(1, 5)):
            start = rng.integers(len(text) + 1)
            text[start : start + rng.integers(6)] = rng.choice([*',,\n\n;\t "#-.0a', ""])
        try:
            gains = read("".join(text)).gains
        except InputError:
            refused += 1
        else:
            assert np.array_equal(gains, gains.T) and (gains >= 0).all()
    assert 500 < refused < 1500
