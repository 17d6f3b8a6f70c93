"""Results as the first release wrote them."""

import json
from pathlib import Path

import pytest

STORED = Path(__file__).parents[1] / "data" / "formats"
COMMANDS = {
    "network": "solve shipped:air_routes --add 4 --budget 20",
    "sweep": "sweep shipped:dissertation_n8_01 --values 7 8",
    "plan": "plan twelve",
    "bound": "bound shipped:dissertation_n8_01 --vectors 5 --trees 20",
    "analysis": "analyze shipped:air_routes",
    "curve": f"curve {STORED.parent / 'places' / 'range_test_raw.csv'}",
}


def paths(value, path=""):
    """Yield the path of every value with its type. The items of a list share one path."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from paths(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from paths(inner, f"{path}[]")
    else:
        yield path, float if type(value) is int else type(value)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_result_still_has_every_key_of_version_1(algconn, name):
    stored = json.loads((STORED / f"{name}-v1.json").read_text("utf-8"))
    written = json.loads(algconn(*COMMANDS[name].split(), "--json").out)
    assert (written["format"], written["version"]) == (stored["format"], 1)
    assert set(paths(stored)) <= set(paths(written))


def test_a_stored_network_opens_whole(algconn):
    path = STORED / "network-v1.json"
    stored = json.loads(path.read_text("utf-8"))
    again = json.loads(algconn("solve", path, "--links", 13, "--json").out)
    assert (again["nodes"], again["network"]) == (stored["nodes"], stored["network"])
    assert again["lambda2"] == pytest.approx(stored["lambda2"])
