"""The text of a problem file, and its keys."""
