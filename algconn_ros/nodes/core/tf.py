"""Makes the common frame known to TF. RViz warns of a fixed frame that no transform names."""

from geometry_msgs.msg import TransformStamped

from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.interfaces import topics


def publish_common_frame(node: BackboneNode) -> None:
    """Publish a frame that coincides with the common one, and is its child.

    As the parent, the common frame keeps whatever place it has in the user's own TF tree.
    """
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError:  # the ROS wheels have neither TF nor RViz
        return
    child = f"{node.get_namespace()}/algconn_origin".lstrip("/")
    identity = TransformStamped(header=node.header(), child_frame_id=child)
    publisher = node.create_publisher(TFMessage, topics.TF_STATIC, topics.LATCHED)
    publisher.publish(TFMessage(transforms=[identity]))
