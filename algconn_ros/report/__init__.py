"""Plots and the flight report."""
