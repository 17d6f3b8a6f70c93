"""Notices `ros2 bag play`, whose old poses and plans must not steer vehicles that are flying."""

from rclpy.node import Node, NodeNameNonExistentError

from algconn_ros.nodes import topics

PLAYER = "rosbag2_player"


def replayed_input(node: Node) -> str:
    """Return a topic that this node steers by and that a bag's player publishes; "" if none."""
    for name, namespace in node.get_node_names_and_namespaces():
        if name.startswith(PLAYER):
            try:
                played = dict(node.get_publisher_names_and_types_by_node(name, namespace))
            except NodeNameNonExistentError:  # it has just ended
                continue
            inputs = {subscription.topic_name for subscription in node.subscriptions}
            if both := inputs & played.keys() - {node.resolve_topic_name(topics.CLOCK)}:
                return str(min(both))
    return ""
