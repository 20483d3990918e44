"""Expressions over atoms: how they are built, differentiated and evaluated."""
