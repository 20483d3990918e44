"""Text in, a checked problem and its pointwise functions out."""
