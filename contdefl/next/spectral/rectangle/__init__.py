"""The tensor Legendre-Galerkin discretisation on a rectangle."""
