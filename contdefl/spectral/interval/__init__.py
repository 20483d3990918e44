"""The Legendre Petrov-Galerkin discretisation on an interval."""
