"""Arguments in, calls out. One file for each command."""
