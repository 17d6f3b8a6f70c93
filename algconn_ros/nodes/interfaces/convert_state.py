"""As `convert`, for estimates, poses, reports, modes, orders and the vehicles' states."""

import math
from array import array
from collections.abc import Mapping, Sequence

import numpy as np
from sensor_msgs.msg import NavSatFix, NavSatStatus
from std_msgs.msg import Header

from algconn_ros import msg
from algconn_ros.autopilot.states import Answer, Phase, VehicleState
from algconn_ros.backbone.behaviour._conditions import Conditions
from algconn_ros.backbone.behaviour._table import decide
from algconn_ros.backbone.messages import (
    Command,
    FlightMode,
    GainReport,
    Order,
    Pose,
    PoseBatch,
    VehicleStates,
)
from algconn_ros.backbone.plan import edges_of
from algconn_ros.backbone.state.link_estimates import Estimates
from algconn_ros.backbone.state.link_reports import GAIN_RANGE
from algconn_ros.backbone.state.tracks import MAX_COORDINATE, ServiceState
from algconn_ros.errors import InputError
from algconn_ros.formation.zones import zones_in
from algconn_ros.geo.geodesy import to_east_north, to_latitude_longitude
from algconn_ros.nodes.interfaces.convert import to_mode
from algconn_ros.scenario.model import Scenario


def estimates(header: Header, estimates: Estimates, names: Sequence[str]) -> msg.LinkEstimates:
    """Return the message of the links that have a gain."""
    former = estimates.former_gains
    links = [
        msg.LinkEstimate(
            a=names[edge[0]],
            b=names[edge[1]],
            gain=estimates.gains.item(edge),
            uncertainty_db=estimates.uncertainty_db.item(edge),
            reported=estimates.reported.item(edge),
            range=estimates.ranges.item(edge),
            former_gain=0.0 if former is None else former.item(edge),
        )
        for edge in edges_of(estimates.gains)
    ]
    return msg.LinkEstimates(header=header, noise_db=estimates.noise_db, links=links)


def to_estimates(message: msg.LinkEstimates, names: Sequence[str]) -> Estimates:
    """Return the estimates in a message, or raise `InputError`."""
    rows = {name: row for row, name in enumerate(names)}
    values = np.zeros((5, len(names), len(names)))
    for link in message.links:
        if link.a == link.b or link.a not in rows or link.b not in rows:
            raise InputError("a link does not join two of the scenario's UAVs")
        i, j = rows[link.a], rows[link.b]
        values[:, i, j] = values[:, j, i] = (
            link.gain,
            link.uncertainty_db,
            link.reported,
            link.former_gain,
            link.range,
        )
    if not (
        (values >= 0).all() and values[:4].max() <= GAIN_RANGE[1] and 0 <= message.noise_db < 1e3
    ):
        raise InputError("an estimate is negative, NaN or out of range")
    gains, uncertainty_db, reported, former_gains, ranges = values
    return Estimates(
        gains=gains,
        uncertainty_db=uncertainty_db,
        reported=reported,
        ranges=ranges,
        noise_db=message.noise_db,
        former_gains=former_gains,
    )


def poses(header: Header, batch: PoseBatch, scenario: Scenario) -> msg.Poses:
    """Return the message of several UAVs' poses."""
    names = scenario.names
    return msg.Poses(
        header=header,
        uavs=[names[row] for row in batch.rows],
        positions=array("d", batch.positions.ravel().tolist()),
        errors=array("d", batch.errors.tolist()),
        ages=array("d", batch.ages.tolist()),
    )


def to_poses(message: msg.Poses, scenario: Scenario) -> PoseBatch:
    """Return the poses in a message, or raise `InputError`."""
    index, count = {name: row for row, name in enumerate(scenario.names)}, len(message.uavs)
    positions, errors, ages = map(np.asarray, (message.positions, message.errors, message.ages))
    rows = np.array([index.get(name, -1) for name in message.uavs], dtype=np.intp)
    if (len(positions), len(errors), len(ages)) != (3 * count, count, count) or -1 in rows:
        raise InputError("each pose needs a UAV of the scenario, an error and an age")
    if not ((np.abs(positions) < MAX_COORDINATE).all() and (ages >= 0).all()):
        raise InputError("a position or an age is NaN or out of range")
    return PoseBatch(rows, positions.reshape(-1, 3), errors, ages)


def fix(header: Header, pose: Pose, scenario: Scenario) -> NavSatFix:
    """Return the GPS fix of a place in the common frame."""
    assert scenario.origin
    origin = scenario.origin.latitude, scenario.origin.longitude
    latitude, longitude = to_latitude_longitude(pose.position[:2], origin).tolist()
    status = NavSatStatus(status=NavSatStatus.STATUS_FIX)
    return NavSatFix(header=header, status=status, latitude=latitude, longitude=longitude)


def fix_to_pose(message: NavSatFix, scenario: Scenario) -> Pose:
    """Return a GPS fix in the common frame, or raise `InputError`. Its altitude is left out."""
    assert scenario.origin
    place = message.latitude, message.longitude
    # A status of -2 says that the sender never set it. Receivers without a fix often send 0, 0.
    if message.status.status == NavSatStatus.STATUS_NO_FIX or not any(place):
        raise InputError("its GPS has no fix")
    if not (abs(place[0]) <= 90 and abs(place[1]) <= 180):
        raise InputError("the latitude or the longitude is NaN or out of range")
    origin = scenario.origin.latitude, scenario.origin.longitude
    return Pose((*to_east_north(place, origin).tolist(), 0.0))


def gain_report(header: Header, report: GainReport) -> msg.LinkGains:
    """Return a radio's report."""
    gains = array("d", report.gains)
    return msg.LinkGains(header=header, uav=report.sender, peers=list(report.peers), gains=gains)


def flight_mode(header: Header, mode: FlightMode, scenario: Scenario) -> msg.Mode:
    """Return the mode's message."""

    def unknown(known: tuple[int, ...] | None) -> list[str]:
        names = enumerate(scenario.names)
        return [] if known is None else [name for row, name in names if row not in known]

    return msg.Mode(
        header=header,
        mode=int(mode.mode),
        holding=[scenario.names[row] for row in mode.holding],
        landing=[scenario.names[row] for row in mode.landing],
        resumes_landing=mode.resumes_landing,
        hold_unknown=unknown(mode.holds_known),
        landing_unknown=unknown(mode.landings_known),
        settings=mode.settings,
    )


def to_flight_mode(message: msg.Mode, scenario: Scenario) -> FlightMode:
    """Return the mode in a message, or raise `InputError`."""
    holding, landing = (
        tuple(map(scenario.row, each)) for each in (message.holding, message.landing)
    )
    holds_known, landings_known = (
        tuple(row for row, name in enumerate(scenario.names) if name not in unknown)
        for unknown in (message.hold_unknown, message.landing_unknown)
    )
    return FlightMode(
        to_mode(message),
        holding,
        landing,
        message.resumes_landing,
        holds_known,
        landings_known,
        message.settings,
    )


def _behaviours(
    header: Header, by_row: Mapping[int, Conditions], scenario: Scenario
) -> msg.Behaviours:
    uavs = [
        msg.Behaviour(
            uav=scenario.names[row],
            behaviour=decide(conditions).behaviour.value,
            cause=decide(conditions).cause,
            **{field: value.name.lower() for field, value in conditions._asdict().items()},
        )
        for row, conditions in by_row.items()
    ]
    return msg.Behaviours(header=header, uavs=uavs)


def _to_conditions(message: msg.Behaviours, scenario: Scenario) -> dict[int, Conditions]:
    kinds = Conditions.__annotations__.items()
    try:
        return {
            scenario.row(each.uav): Conditions(
                *(kind[getattr(each, field).upper()] for field, kind in kinds)
            )
            for each in message.uavs
        }
    except KeyError as error:
        raise InputError(f"unknown condition {error.args[0]!r:.40}") from None


def order(header: Header, given: Order, scenario: Scenario) -> msg.Order:
    """Return an order's message."""
    uav = "" if given.row is None else scenario.names[given.row]
    return msg.Order(
        header=header,
        number=given.number,
        command=given.command.value,
        uav=uav,
        lapsed=given.lapsed,
    )


def to_order(message: msg.Order, scenario: Scenario) -> Order:
    """Return the order in a message, or raise `InputError`."""
    if message.command not in list(Command):
        raise InputError(f"unknown command {message.command!r:.40}")
    row = scenario.row(message.uav) if message.uav else None
    return Order(message.number, Command(message.command), row, message.lapsed)


def vehicle_states(header: Header, value: VehicleStates) -> msg.VehicleStates:
    """Return the message of the vehicles' states."""
    vehicles = [
        msg.VehicleState(
            uav=state.uav,
            duty=int(state.duty),
            phase=str(state.phase),
            reason=state.reason,
            airborne=state.airborne,
            battery=state.battery,
            warnings=list(state.warnings),
            voltage=state.voltage,
            link_delay=state.link_delay,
            ground=state.ground,
            return_height=state.return_height,
            keep_clear=array("d", [value for zone in state.keep_clear for value in zone.numbers]),
            order=state.answer.order,
            obeyed=state.answer.obeyed,
            answer=state.answer.words,
        )
        for state in value.states
    ]
    return msg.VehicleStates(header=header, vehicles=vehicles, refusal=value.refusal)


def to_vehicle_states(message: msg.VehicleStates, scenario: Scenario) -> VehicleStates:
    """Return the states in a message, in the scenario's order, or raise `InputError`."""
    if tuple(each.uav for each in message.vehicles) != scenario.names:
        raise InputError("the UAVs are not this scenario's")
    try:
        states = [
            VehicleState(
                each.uav,
                ServiceState(each.duty),
                Phase(each.phase),
                each.reason,
                each.airborne,
                each.battery,
                tuple(each.warnings),
                each.voltage,
                each.link_delay,
                each.ground,
                each.return_height,
                zones_in(each.keep_clear),
                Answer(each.order, each.obeyed, each.answer),
            )
            for each in message.vehicles
        ]
    except ValueError:
        raise InputError("a duty or a phase is unknown, or a zone is malformed") from None
    if any(
        each.link_delay < 0 or math.inf in (each.link_delay, abs(each.ground)) for each in states
    ):
        raise InputError("a delay or a height is out of range")
    return VehicleStates(states, message.refusal)
