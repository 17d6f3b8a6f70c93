"""The tracker node's logic: all poses in one message."""
