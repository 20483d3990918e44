"""The equations on the pieces of an interval, in code that Numba compiles once for all problems."""
