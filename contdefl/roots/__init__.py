"""Any algebraic system: its roots by LSTR and deflation, Newton's corrector, and steps along a parameter."""
