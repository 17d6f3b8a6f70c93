"""Reads a scenario file, with the gain table that it names."""

import json
import re
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from algconn_ros.errors import InputError
from algconn_ros.files import plain_yaml
from algconn_ros.files.gains import OPTIONS, SWITCHES, read_links
from algconn_ros.files.maps.radio_curve import read_curve
from algconn_ros.files.maps.scenario_places import read_maps, warn_of_degrees_in_lists
from algconn_ros.files.text import read_text
from algconn_ros.scenario.changes import overridden, validate
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.terrain import _check_sea, ground_of
from algconn_ros.shipped import CONFIG_DIR

MAX_BYTES = 4 << 20
_SHIPPED = "shipped:"


def shipped_scenarios() -> dict[str, Path]:
    """Return the files of the shipped scenarios by name."""
    return {path.stem: path for path in sorted((CONFIG_DIR / "scenarios").glob("*.yaml"))}


def load_scenario(source: str | Path, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a shipped scenario by name, or a YAML file, and apply `overrides`."""
    shipped = shipped_scenarios()
    path = shipped.get(str(source), Path(source).expanduser())
    if not path.exists():
        raise InputError(f"{source}: no such file, nor a shipped scenario ({', '.join(shipped)})")
    document = plain_yaml.parse(read_text(path, max_bytes=MAX_BYTES), str(path))
    if not isinstance(document.content, dict):
        raise InputError(f"{path}: expected keys such as 'uavs:'; `algconn init` writes a start")
    scenario = _from_document(document, path)
    return overridden(scenario, overrides) if overrides else scenario


def _from_values(values: Mapping[str, Any]) -> Scenario:
    """Read a scenario that a program gives as a dict. Its files are looked for in this folder."""

    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)

    text = json.dumps(dict(values), ensure_ascii=False, default=plain)
    content = plain_yaml.parse(text, "scenario").content
    return _from_document(plain_yaml.Document("scenario", content, {}), Path("unnamed"))


def _from_document(document: plain_yaml.Document, path: Path) -> Scenario:
    values = document.content
    # A section with nothing under it means its defaults.
    values = {"name": path.stem} | {
        key: value
        for key, value in values.items()
        if value is not None or key not in Scenario.model_fields
    }
    if isinstance(values.get("gains"), dict):
        _read_table(values, path.parent, document)
    if isinstance(radio := values.get("radio"), dict) and isinstance(radio.get("curve"), str):
        try:
            column = radio.pop("curve_column", None)
            curve = read_curve(_beside(path.parent, radio["curve"]), column=column)
        except InputError as error:
            raise InputError(f"{document.locate(('radio', 'curve'))}radio.curve: {error}") from None
        radio["curve"] = curve.rows
        radio.setdefault("curve_in_db", curve.in_db)
        if values.get("terrain") and curve._exponent is not None:
            radio.setdefault("path_loss_exponent", curve._exponent)
    read_maps(values, partial(_map_file, path.parent), document)
    warn_of_degrees_in_lists(values, document)
    _resolve_terrain_file(values.get("terrain"), "file", path.parent)
    _resolve_terrain_file(values.get("simulation"), "terrain_file", path.parent)
    if isinstance(keys := values.get("simulation"), dict) and isinstance(keys.get("model"), str):
        keys["model"] = str(_beside(path.parent, keys["model"]).absolute())
    scenario = validate(values, document.locate)
    for name in ("routing", "vehicles"):
        if (section := getattr(scenario, name)).key_file:
            beside = {"key_file": str(_beside(path.parent.absolute(), section.key_file))}
            scenario = scenario.model_copy(update={name: section.model_copy(update=beside)})
    try:
        ground_of(scenario, true=True)  # so that a bad file is named now, and not in flight
        _check_sea(scenario)
    except InputError as error:
        raise InputError(f"{document.locate(('terrain', 'file'))}terrain: {error}") from None
    return scenario


def scenario_text(scenario: Scenario) -> str:
    """Return a scenario as text that `load_scenario` reads back and that needs only its terrain."""
    return json.dumps(scenario.model_dump(), ensure_ascii=False)


def _beside(folder: Path, name: str) -> Path:
    return folder / Path(name.replace("\\", "/")).expanduser()


def _map_file(folder: Path, name: str) -> Path:
    if name == f"{_SHIPPED}search":
        return CONFIG_DIR / "tracks" / "search.gpx"
    return _beside(folder, name)


def _resolve_terrain_file(keys: Any, key: str, folder: Path) -> None:
    """Make the names of terrain files absolute. The heights are too many to copy in."""

    def resolved(name: Any) -> Any:
        if not isinstance(name, str) or name.startswith(_SHIPPED):
            return name
        return str(_beside(folder, name).absolute())

    if isinstance(keys, dict) and (names := keys.get(key)):
        keys[key] = list(map(resolved, names)) if isinstance(names, list) else resolved(names)


def _with_keys(message: str) -> str:
    """Return a reader's message with each flag of the command put as a scenario's key."""
    flags = "|".join(name.replace("_", "-") for name in OPTIONS)
    return re.sub(
        rf"--({flags})\b", lambda flag: f"gains.table_{flag[1].replace('-', '_')}", message
    )


def _read_table(values: dict[str, Any], folder: Path, document: plain_yaml.Document) -> None:
    """Replace the name of a gain table by its linear gains, in the order of the UAVs."""
    gains, where = values["gains"], document.locate(("gains", "table"))
    options = {key: gains.pop(f"table_{key}") for key in OPTIONS if f"table_{key}" in gains}
    for key in options.keys() & SWITCHES:
        try:
            options[key] = TypeAdapter(bool).validate_python(options[key])
        except ValidationError:
            raise InputError(f"{where}gains.table_{key} must be true or false") from None
    name = gains.get("table")
    if not isinstance(name, str):
        for key in (key for key, value in options.items() if value):
            raise InputError(f"{where}gains.table_{key} applies only to a table in a file")
        return
    for key in ("curve", "positions"):
        if isinstance(options.get(key), str):
            options[key] = _beside(folder, options[key])
    _resolve_terrain_file(options, "terrain", folder)
    if name.startswith(_SHIPPED):
        path = CONFIG_DIR / "gains" / f"{name.removeprefix(_SHIPPED)}.csv"
    else:
        path = _beside(folder, name)
    try:
        table = read_links(path, **options)
    except InputError as error:
        raise InputError(f"{where}gains.table: {_with_keys(str(error))}") from None
    for warning in table.warnings:
        warnings.warn(_with_keys(warning), stacklevel=1)
    rows = [str(name) for name in table.names]
    values.setdefault("uavs", rows if table.named else len(rows))
    uavs = validate({"uavs": values["uavs"]}, document.locate).names
    if table.named and not set(uavs) <= set(rows):
        missing = next(uav for uav in uavs if uav not in rows)
        raise InputError(f"{where}gains.table: {path.name} has no row for {missing!r}")
    if not table.named and len(rows) != len(uavs):
        raise InputError(f"{where}gains.table: {path.name} has {len(rows)} nodes, not {len(uavs)}")
    order = [rows.index(uav) for uav in uavs] if table.named else list(range(len(uavs)))
    graph = table.graph.among(np.isin(np.arange(len(rows)), order))
    places = np.argsort(np.argsort(order))
    gains["table"] = graph.matrix(graph.gains)[np.ix_(places, places)].tolist()
    names = dict(zip(places.tolist(), uavs, strict=True))
    fixed = [[names[i], names[j]] for i, j in graph.subset(graph.fixed).pairs()]
    if fixed and isinstance(values.setdefault("network", {}), dict):
        values["network"].setdefault("fixed", fixed)
