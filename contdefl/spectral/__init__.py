"""A problem and a degree in, an algebraic system out."""
