"""The discretisation: a model in, an algebraic system out, and functions back."""
