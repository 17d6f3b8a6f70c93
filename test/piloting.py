"""A formation controller flown on the vehicle model, without any node."""

import numpy as np

from algconn_ros.backbone.control.controller import FormationController
from algconn_ros.backbone.reference import Reference
from algconn_ros.backbone.state.swarm_state import SwarmState
from algconn_ros.sim.vehicles import SimulatedFleet


def steer(flight, starts, goals, seconds):
    """Fly from `starts` to `goals`; return each step's positions and commands, and the pilot."""
    fleet, state = SimulatedFleet(flight), SwarmState(flight)
    members, centre = tuple(range(len(starts))), np.array(flight.formation.centre)
    pilot = FormationController(state, range(len(starts)))
    fleet.positions[:] = centre + starts
    state.hear_reference(Reference(revision=1, members=members, offsets=goals, centre=centre), 0)
    positions, commands = [], [pilot.velocities]
    for now in np.arange(0, seconds, 0.1):
        for row, position in enumerate(fleet.positions.tolist()):
            state.tracks.hear(row, position, now)
        fleet.step(commands[-1], 0.1)
        commands.append(pilot.step(now + 0.1))
        positions.append(fleet.positions - centre)
    return np.array(positions), np.array(commands), pilot
