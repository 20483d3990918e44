"""A bifurcation diagram as plain numbers, for a figure or the report to draw."""
