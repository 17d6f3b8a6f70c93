"""JSON with a list of nodes and a list of links: networkx, D3, NetJSON and Freifunk's maps."""

from typing import Any

from algconn_ros.files.formats import attributes
from algconn_ros.files.formats.attributes import text_of
from algconn_ros.files.link_table import LinkTable, ReadOptions, quoted
from algconn_ros.files.tabular import headings
from algconn_ros.words import counted

_LISTS = ("links", "edges")
_IDS = ("id", "node_id", "name")


def graph_in(content: dict[str, Any], reading: ReadOptions) -> dict[str, Any] | None:
    """Return the object that has the list of links: the file's own, or one just inside it."""
    inside = content.get("collection")  # NetJSON
    inner = inside if isinstance(inside, list) else content.values()
    for level in ([content], inner):
        graphs = [each for each in level if isinstance(each, dict) and _list_name(each)]
        reading.check_size(len(graphs), 1, "graph in a file")
        if graphs:
            return graphs[0]
    return None


def _list_name(graph: dict[str, Any]) -> str:
    return next((name for name in _LISTS if isinstance(graph.get(name), list)), "")


def read(content: dict[str, Any], reading: ReadOptions) -> LinkTable:
    """Read what `graph_in` has found."""
    name = _list_name(content)
    links, listed = content[name], content.get("nodes") or []
    if isinstance(listed, dict):
        listed = [{**data, "id": node} for node, data in listed.items() if isinstance(data, dict)]
    if not isinstance(listed, list):
        raise reading.error(f"expected a list, not {quoted(listed)}", "nodes")
    listed = [node if isinstance(node, dict) else {"id": node} for node in listed]
    key = next((key for key in _IDS if all(key in node for node in listed)), None)
    ids = [text_of(node[key]) if key else str(k) for k, node in enumerate(listed)]
    nodes = dict(zip(ids, listed, strict=True))
    if len(nodes) < len(ids):
        reading.note(f"{counted(len(ids) - len(nodes), 'node')} listed again, and counted once")
    edges = [_edge(link, f"entry {k} of {name}", reading) for k, link in enumerate(links, 1)]
    ends = dict.fromkeys(end for a, b, _ in edges for end in (a, b))
    by_place = {str(k): node for k, node in enumerate(ids)}
    if not ends.keys() <= nodes.keys() and ends.keys() <= by_place.keys():  # D3 and batman-adv
        edges = [(by_place[a], by_place[b], data) for a, b, data in edges]
    elif strays := [end for end in ends if end not in nodes]:
        if nodes:
            reading.note(f"{counted(len(strays), 'node')} added that only the links name")
        nodes |= {end: {} for end in strays}
    # NetJSON names what its costs measure, and lists a link once or from each end.
    metric = f"metric {content['metric']}" if isinstance(content.get("metric"), str) else ""
    graph = attributes.Graph(nodes, edges, content.get("directed") is not False, metric)
    return attributes.read(graph, reading)


def _edge(link: Any, place: str, reading: ReadOptions) -> tuple[str, str, dict[str, Any]]:
    data, ends = dict(link) if isinstance(link, dict) else {}, []
    for end, usual in (("a", "source"), ("b", "target")):
        key = headings.choices(reading).get(end, usual)
        if key == usual and key not in data:
            key = next((other for other in data if headings.role(other) == end), key)
        ends.append(text_of(data.pop(key, None)))
        if not ends[-1]:
            raise reading.error(f"expected an object with {quoted(key)}, not {quoted(link)}", place)
    both = [data.get("source_tq"), data.get("target_tq")]  # Freifunk: the quality at each end
    if all(isinstance(quality, float) for quality in both):
        data.setdefault("quality", min(map(float, both)))  # type: ignore[arg-type]
    data.pop("key", None)
    return ends[0], ends[1], data
