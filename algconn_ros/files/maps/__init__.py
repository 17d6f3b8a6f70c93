"""Places and radio curves."""
