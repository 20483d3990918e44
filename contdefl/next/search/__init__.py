"""A problem at one parameter point in, verified solutions out."""
