"""A store in, the atlas out: counts, branches, special points and the audit."""
