"""One step of EA1 or EA2: solve an integer program whose optimum bounds λ2, then cut."""

from ortools.sat.python import cp_model

from algconn_ros.synthesis.integer.master import Master
from algconn_ros.synthesis.integer.model import SCALE
from algconn_ros.synthesis.integer.verdict import conclude

_POWER_HARVEST = 200


def step(master: Master, model: cp_model.CpModel, unit: float) -> None:
    """Maximise an objective that is at least `SCALE` · λ2 / `unit` for every network."""
    search = master.search
    outcome = master.solve(model)
    if outcome.complete and not len(outcome.networks):
        conclude(search)
    else:
        search.tighten(max(outcome.ceiling / SCALE * unit, search.target))
        master.cut_off(outcome.networks)
    if search.problem.max_power is not None and not search.done:
        # The objective favours networks that break this limit, and a cut removes only a few.
        listed = master.solve(master.model(search.target), _POWER_HARVEST)
        if listed.complete:
            conclude(search)
        else:
            master.cut_off(listed.networks)
