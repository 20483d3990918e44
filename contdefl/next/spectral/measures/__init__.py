"""Numbers worked out from Legendre series: point values, integrals and extrema."""
