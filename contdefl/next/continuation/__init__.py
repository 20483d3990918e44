"""A solution and a direction in, its neighbour or the special point in the way out."""
