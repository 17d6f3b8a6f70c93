"""The planner's estimates of the links on their topic."""

from collections.abc import Callable, Sequence

import numpy as np
from std_msgs.msg import Header

from algconn_ros.backbone.plan import edges_of
from algconn_ros.backbone.planning.planner import Planner
from algconn_ros.backbone.state.link_estimates import SHARING_SECONDS, Estimates
from algconn_ros.backbone.state.link_reports import GAIN_RANGE
from algconn_ros.errors import InputError
from algconn_ros.msg import LinkEstimate, LinkEstimates
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.interfaces import topics

TOPIC = "backbone/estimates"


def share_estimates(node: BackboneNode, planner: Planner) -> Callable[[], None]:
    """Publish the planner's estimates regularly. Return a function that does so at once."""
    publisher = node.create_publisher(LinkEstimates, TOPIC, topics.LATCHED)

    def publish() -> None:
        if plan := planner.plan:
            estimates = planner.estimates.of_plan(plan.weights, plan.next_weights)
            publisher.publish(to_message(node.header(), estimates, node.scenario.names))

    node.create_timer(SHARING_SECONDS, publish)
    return publish


def listen_to_estimates(node: BackboneNode, callback: Callable[[Estimates], object]) -> None:
    """Call back with the planner's present estimates and each new set."""
    names = node.scenario.names
    node.listen(
        LinkEstimates, TOPIC, lambda heard: callback(from_message(heard, names)), topics.LATCHED
    )


def to_message(header: Header, estimates: Estimates, names: Sequence[str]) -> LinkEstimates:
    """Return the message of the links that have a gain."""
    links = [
        LinkEstimate(
            a=names[edge[0]],
            b=names[edge[1]],
            gain=estimates.gains.item(edge),
            uncertainty_db=estimates.uncertainty_db.item(edge),
            reported=estimates.reported.item(edge),
            range=estimates.ranges.item(edge),
        )
        for edge in edges_of(estimates.gains)
    ]
    return LinkEstimates(header=header, noise_db=estimates.noise_db, links=links)


def from_message(message: LinkEstimates, names: Sequence[str]) -> Estimates:
    """Return the estimates in a message, or raise `InputError`."""
    rows = {name: row for row, name in enumerate(names)}
    values = np.zeros((4, len(names), len(names)))
    for link in message.links:
        if link.a == link.b or link.a not in rows or link.b not in rows:
            raise InputError("a link does not join two of the scenario's UAVs")
        i, j = rows[link.a], rows[link.b]
        values[:, i, j] = values[:, j, i] = (
            link.gain,
            link.uncertainty_db,
            link.reported,
            link.range,
        )
    if not (
        (values >= 0).all() and values[:3].max() <= GAIN_RANGE[1] and 0 <= message.noise_db < 1e3
    ):
        raise InputError("an estimate is negative, NaN or out of range")
    gains, uncertainty_db, reported, ranges = values
    return Estimates(
        gains=gains,
        uncertainty_db=uncertainty_db,
        reported=reported,
        ranges=ranges,
        noise_db=message.noise_db,
    )
