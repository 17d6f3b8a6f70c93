"""What every host says of itself twice a second: whom it hears, and whether it plans."""

from dataclasses import dataclass

import numpy as np

from algconn_ros.airlink.packing import Reader, pack, pack_flags
from algconn_ros.airlink.roster import Roster
from algconn_ros.airlink.values import pack_fields, read_fields
from algconn_ros.backbone.behaviour._conditions import Conditions
from algconn_ros.backbone.relief._messages import Charge, checked
from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array

_NOBODY = 255
_DOWN, _UNNAMED = -32768, 32767
_STEPS_A_DECIBEL = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class Status:
    """One host's status.

    Attributes:
        shares: Of each host's frames that it gets; 0 for one that it does not hear.
        levels_db: Its radio's report of each UAV, or None without a report. A level is −∞ for a
            link that is down, and NaN for a peer that the report leaves out.
        claim: The strength of its claim to plan; 0 if it does not.
        able: Whether it could plan.
        part_size: The UAVs that it reaches, itself included.
        gateway: On a team or the ground station, the row of the UAV that carries its traffic.
        conditions: On a UAV whose agent reports, those that decide what it does.
        charge: Beside them, its agent's reading of its battery, if it takes one.
    """

    shares: Array
    levels_db: Array | None = None
    claim: int = 0
    able: bool = False
    part_size: int = 0
    gateway: int | None = None
    conditions: Conditions | None = None
    charge: Charge | None = None

    def peers_up(self, uavs: int) -> np.ndarray:
        """Return which UAVs it hears, less those that its radio calls down."""
        heard = self.shares[:uavs] > 0
        return heard if self.levels_db is None else heard & (self.levels_db != -np.inf)

    def pack(self) -> bytes:
        """Return the record's bytes. Only the hosts that are heard take any room."""
        heard, reports = self.shares > 0, self.levels_db is not None
        gateway = _NOBODY if self.gateway is None else self.gateway
        flags = self.able | reports << 1 | bool(self.conditions) << 2 | bool(self.charge) << 3
        data = pack("4B", self.claim, flags, self.part_size, gateway)
        data += b"".join(pack_fields(each) for each in (self.conditions, self.charge) if each)
        data += pack_flags(heard) + np.ceil(255 * self.shares[heard]).astype("u1").tobytes()
        if self.levels_db is not None:
            levels = self.levels_db[heard[: len(self.levels_db)]]
            steps = np.clip(np.rint(levels * _STEPS_A_DECIBEL), _DOWN, _UNNAMED - 1)
            data += np.nan_to_num(steps, nan=_UNNAMED).astype("<i2").tobytes()
        return data


def read_status(reader: Reader, roster: Roster) -> Status:
    """Return the status that `Status.pack` wrote."""
    claim, flags, part_size, gateway = reader.fields("4B")
    if roster.uavs <= gateway < _NOBODY:
        raise InputError("the gateway is no UAV")
    conditions = read_fields(Conditions, reader, roster.uavs) if flags & 4 else None
    charge = checked(read_fields(Charge, reader, roster.uavs)) if flags & 8 else None
    heard, shares, levels_db = reader.flags(roster.hosts), np.zeros(roster.hosts), None
    shares[heard] = reader.array("u1", int(heard.sum())) / 255
    if flags & 2:
        steps = reader.array("<i2", int(heard[: roster.uavs].sum()))
        levels = np.where(steps == _DOWN, -np.inf, steps / _STEPS_A_DECIBEL)
        levels_db = np.full(roster.uavs, -np.inf)
        levels_db[heard[: roster.uavs]] = np.where(steps == _UNNAMED, np.nan, levels)
    return Status(
        shares=shares,
        levels_db=levels_db,
        claim=claim,
        able=bool(flags & 1),
        part_size=part_size,
        gateway=None if gateway == _NOBODY else gateway,
        conditions=conditions,
        charge=charge,
    )
