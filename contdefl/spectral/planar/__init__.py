"""The Galerkin discretisation in two variables: rectangles, discs and annuli."""
