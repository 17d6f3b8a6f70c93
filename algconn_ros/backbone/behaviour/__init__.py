"""What each UAV does: detectors fill in its conditions, and one table decides."""
