"""The validated settings of a flight."""
