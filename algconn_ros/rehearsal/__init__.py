"""Rehearsals: every node's logic in one loop, on one clock and one seed, judged by the truth."""
