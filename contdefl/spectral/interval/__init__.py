"""The Legendre-Galerkin scheme on the pieces of an interval."""
