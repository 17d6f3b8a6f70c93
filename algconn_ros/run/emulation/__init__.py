"""A run on the emulated mesh."""
