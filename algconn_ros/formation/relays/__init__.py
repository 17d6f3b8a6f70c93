"""Where relays go to join the teams. Start at `desk`, or at `flight` and `goals` in the air."""
