"""Plots, each a matplotlib Figure, and the HTML report."""
