"""Real packets on the emulated mesh."""
