"""The work of one task: a box of grid points in, records out."""
