"""What a scenario will fly, worked out without flying."""

from algconn_ros.backbone.placer import Layout, lay_out
from algconn_ros.backbone.plan import TIE, Job
from algconn_ros.backbone.solving import Solving
from algconn_ros.graph.limits import components
from algconn_ros.scenario.model import Scenario


def preview(scenario: Scenario) -> Layout:
    """Return the plan for the scenario's gain table, with its formation, schedule and coverage."""
    gains = scenario.gain_table()
    job = Job(
        number=1,
        parts=tuple(tuple(part) for part in components(gains)),
        gains=gains,
        network=scenario.network,
        start=(),
        reason="preview",
        margin=TIE,
        urgent=True,
    )
    *_, final = Solving(job, scenario).rest()
    return lay_out(final.plan, scenario)
