"""A map of counts as plain shapes, for a figure or the report to draw."""
