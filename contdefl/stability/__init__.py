"""A solution in; its growth rates, their modes and its index out."""
