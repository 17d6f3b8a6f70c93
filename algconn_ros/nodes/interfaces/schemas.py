"""Message definitions in the form that MCAP readers expect for ROS 2."""

import re
from pathlib import Path

from ament_index_python import get_package_share_directory

_FIELD_TYPE = re.compile(r"(?m)^\s*(?:([a-z]\w*)/)?([A-Z]\w*)[\[\s]")


def type_name(kind: type) -> str:
    """Return a message class's ROS name, such as `nav_msgs/msg/Odometry`."""
    return f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"


def definition(kind: type) -> str:
    """Return the text of the message's .msg file, followed by those of the types it uses."""
    package, _, name = type_name(kind).split("/")
    needed = [(package, name)]
    texts: list[str] = []
    for package, name in needed:  # the list grows as types are found
        path = Path(get_package_share_directory(package), "msg", f"{name}.msg")
        text = path.read_text(encoding="utf-8")
        texts.append(f"{'=' * 80}\nMSG: {package}/{name}\n{text}" if texts else text)
        for other, used in _FIELD_TYPE.findall(text):
            if (other or package, used) not in needed:
                needed.append((other or package, used))
    return "\n".join(texts)
