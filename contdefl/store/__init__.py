"""Records to Zarr, and back."""
