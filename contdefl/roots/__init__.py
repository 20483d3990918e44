"""Roots of any algebraic system: the dogleg trust region, deflation and Newton's method."""
