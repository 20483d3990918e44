"""One HTML file, which explores a store offline."""
