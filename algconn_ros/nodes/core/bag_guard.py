"""Notices `ros2 bag play`, whose old poses and plans must not steer vehicles that are flying."""

from rclpy.node import Node, NodeNameNonExistentError

from algconn_ros.nodes.interfaces import topics

PLAYER = "rosbag2_player"


def played_topics(node: Node) -> set[str]:
    """Return the topics that a bag's player publishes, but for the clock."""
    played: set[str] = set()
    for name, namespace in node.get_node_names_and_namespaces():
        if name.startswith(PLAYER):
            try:
                played.update(dict(node.get_publisher_names_and_types_by_node(name, namespace)))
            except NodeNameNonExistentError:  # it has just ended
                continue
            played.discard(node.resolve_topic_name(topics.CLOCK))
    return played


def replayed_input(node: Node) -> str:
    """Return a topic that this node listens to and that is played from a bag; "" if none is."""
    played = played_topics(node)
    inputs = (each.topic_name for each in node.subscriptions) if played else ()
    return str(min(played.intersection(inputs), default=""))
