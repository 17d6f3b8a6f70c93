"""The plan, the formation and the other values of the topics as bytes.

A dataclass travels field by field, by the fields' types, so one that gains a field needs no change
here. Whatever is read is checked, and refused with `InputError` if no node could have made it.
"""

from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np

from algconn_ros.airlink.packing import Reader, pack, pack_text, pack_whole
from algconn_ros.backbone.messages import PoseBatch
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.reference import Reference
from algconn_ros.backbone.state.link_estimates import Estimates
from algconn_ros.backbone.state.link_reports import GAIN_RANGE
from algconn_ros.backbone.state.tracks import MAX_COORDINATE
from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array

Value = TypeVar("Value")
_LINK_FIELDS = ("weights", "next_weights")
"""The arrays that have an entry for each pair of UAVs. Other arrays hold points."""
_STEPS = 32767
"""Points travel as 16-bit shares of their largest coordinate: to 1 mm in a formation of 50 m."""


def pack_fields(value: Any) -> bytes:
    """Return a dataclass or a named tuple as bytes."""
    kind: Any = type(value)
    hints = _hints(kind)
    return b"".join(_pack(name, hint, getattr(value, name)) for name, hint in hints.items())


def read_fields(kind: type[Value], reader: Reader, uavs: int) -> Value:
    """Return the dataclass that `pack_fields` wrote."""
    hints = _hints(cast(Any, kind))
    return kind(**{name: _read(name, hint, reader, uavs) for name, hint in hints.items()})


def layout(hint: Any) -> object:
    """Return the names of the fields and choices in a type. Two releases must agree on them."""
    if _has_fields(hint):
        return [(name, layout(each)) for name, each in _hints(hint).items()]
    if isinstance(hint, type) and issubclass(hint, Enum):
        return [each.name for each in hint]
    return [] if hint == Array else [layout(each) for each in get_args(hint)]


def read_plan(reader: Reader, uavs: int) -> Plan:
    """Return a plan."""
    plan = read_fields(Plan, reader, uavs)
    _check_rows(plan.members, uavs)
    outsiders = np.setdiff1d(np.arange(uavs), plan.members)
    for weights in (plan.weights, plan.next_weights):
        if weights is not None and weights[outsiders].any():
            raise InputError("a link does not join two members")
    if not all(limit is None or limit > 0 for limit in (plan.max_power, plan.network_power_limit)):
        raise InputError("a power limit is not positive")
    return plan


def read_reference(reader: Reader, uavs: int) -> Reference:
    """Return a formation."""
    reference = read_fields(Reference, reader, uavs)
    _check_rows(reference.members, uavs)
    points = [reference.offsets, reference.waypoints, reference.velocities]
    shapes = [None if each is None else each.shape for each in points]
    one_each = (len(reference.members), 3)
    if shapes not in ([one_each] * 3, [one_each, None, None]):
        raise InputError("a formation needs one point for each member")
    if {reference.centre.shape, reference.centre_velocity.shape} != {(3,)}:
        raise InputError("a formation needs one centre")
    turning = abs(reference.turn_rate) + abs(reference.turn_acceleration)
    if not (turning < MAX_COORDINATE and 0 <= reference.shrinkage < 1):
        raise InputError("a formation's turn or shrinkage is out of range")
    return reference


def pack_estimates(estimates: Estimates) -> bytes:
    """Return the estimates of the links that have a gain."""
    linked = np.nonzero(np.triu(estimates.gains))
    more = (estimates.uncertainty_db, estimates.reported, estimates.ranges)
    return _links(estimates.gains) + _floats(
        [*np.concatenate([m[linked] for m in more]), estimates.noise_db]
    )


def read_estimates(reader: Reader, uavs: int) -> Estimates:
    """Return the estimates that `pack_estimates` wrote."""
    gains = _read_links(reader, uavs)
    i, j = np.nonzero(np.triu(gains))
    numbers, more = _read_floats(reader, 3 * len(i) + 1), np.zeros((3, uavs, uavs))
    more[:, i, j] = more[:, j, i] = numbers[:-1].reshape(3, -1)
    if not ((numbers >= 0).all() and more[:2].max() <= GAIN_RANGE[1] and numbers[-1] < 1e3):
        raise InputError("an estimate is negative, NaN or out of range")
    uncertainty_db, reported, ranges = more
    return Estimates(
        gains=gains,
        uncertainty_db=uncertainty_db,
        reported=reported,
        ranges=ranges,
        noise_db=float(numbers[-1]),
    )


def pack_batch(poses: PoseBatch) -> bytes:
    """Return the last known poses of some UAVs."""
    numbers = [*poses.positions.ravel(), *poses.errors, *poses.ages]
    return bytes([len(poses.rows), *poses.rows.tolist()]) + _floats(numbers)


def read_batch(reader: Reader, uavs: int) -> PoseBatch:
    """Return the poses that `pack_batch` wrote."""
    rows = reader.array("u1", count := reader.take(1)[0]).astype(np.intp)
    numbers = _read_floats(reader, 5 * count)
    positions, errors, ages = np.split(numbers, [3 * count, 4 * count])
    sound = (np.abs(numbers) < MAX_COORDINATE).all() and (numbers[3 * count :] >= 0).all()
    if not (sound and (rows < uavs).all()):
        raise InputError("a pose is out of range")
    return PoseBatch(rows, positions.reshape(-1, 3), errors, ages)


@cache
def _hints(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind)
    names = [field.name for field in fields(kind)] if is_dataclass(kind) else hints
    return {name: hints[name] for name in names}


def _has_fields(hint: Any) -> bool:
    return is_dataclass(hint) or hasattr(hint, "_fields")


def _required(hint: Any) -> Any:
    """Return the type in `X | None`, or None if the hint is not of that form."""
    options = get_args(hint)
    is_union = get_origin(hint) is UnionType or NoneType in options
    return next(each for each in options if each is not NoneType) if is_union else None


def _pack(name: str, hint: Any, value: Any) -> bytes:
    if required := _required(hint):
        return b"\0" if value is None else b"\1" + _pack(name, required, value)
    if get_origin(hint) is tuple:
        items = (_pack(name, get_args(hint)[0], item) for item in value)
        return pack_whole(len(value)) + b"".join(items)
    if _has_fields(hint):
        return pack_fields(value)
    if isinstance(value, np.ndarray):
        return _links(value) if name in _LINK_FIELDS else _points(value)
    if issubclass(hint, Enum):
        return bytes([list(hint).index(value)])
    if hint is str:
        return pack_text(value)
    return _floats([value]) if hint is float else pack_whole(value)


def _read(name: str, hint: Any, reader: Reader, uavs: int) -> Any:
    if required := _required(hint):
        return _read(name, required, reader, uavs) if reader.take(1)[0] else None
    if get_origin(hint) is tuple:
        items, count = get_args(hint), reader.whole()
        if Ellipsis not in items and count != len(items):
            raise InputError(f"the {name} has the wrong length")
        return tuple(_read(name, items[0], reader, uavs) for _ in range(count))
    if _has_fields(hint):
        return read_fields(hint, reader, uavs)
    if hint == Array:
        return _read_links(reader, uavs) if name in _LINK_FIELDS else _read_points(reader)
    if issubclass(hint, Enum):
        if (index := reader.take(1)[0]) >= len(hint):
            raise InputError(f"the {name} is unknown")
        return list(hint)[index]
    if hint is str:
        return reader.text()
    return reader.fields("f")[0] if hint is float else hint(reader.whole())


def _floats(numbers: Any) -> bytes:
    with np.errstate(over="ignore"):
        return np.asarray(numbers, dtype=float).astype("<f4").tobytes()


def _read_floats(reader: Reader, count: int) -> Array:
    with np.errstate(invalid="ignore"):  # of a signalling NaN, which the caller refuses
        return reader.array("<f4", count).astype(float)


def _links(weights: Array) -> bytes:
    i, j = np.nonzero(np.triu(weights))
    return pack_whole(len(i)) + bytes([*i.tolist(), *j.tolist()]) + _floats(weights[i, j])


def _read_links(reader: Reader, uavs: int) -> Array:
    count = reader.whole()
    i, j, gains = reader.array("u1", count), reader.array("u1", count), _read_floats(reader, count)
    if not ((i < j) & (j < uavs) & (gains > 0) & np.isfinite(gains)).all():
        raise InputError("a link needs two UAVs and a positive gain")
    weights = np.zeros((uavs, uavs))
    weights[i, j] = weights[j, i] = np.clip(gains, *GAIN_RANGE)
    return weights


def _points(points: Array) -> bytes:
    if points.ndim == 1:
        return b"\0" + pack("3d", *points)  # a centre may be far from the origin
    step = float(np.float32(np.abs(points).max(initial=0.0) / _STEPS)) or 1.0
    return pack("Bf", len(points), step) + np.rint(points / step).astype("<i2").tobytes()


def _read_points(reader: Reader) -> Array:
    if count := reader.take(1)[0]:
        (step,) = reader.fields("f")
        if not 0 < step < MAX_COORDINATE / _STEPS:
            raise InputError("a point is out of range")
        return step * reader.array("<i2", 3 * count).reshape(count, 3).astype(float)
    point = reader.fields("3d")
    if not all(abs(value) < MAX_COORDINATE for value in point):
        raise InputError("a point is out of range")
    return np.array(point)


def _check_rows(rows: tuple[int, ...], uavs: int) -> None:
    if not rows or len(set(rows)) < len(rows) or max(rows) >= uavs:
        raise InputError("the members are not this scenario's UAVs, each listed once")
