"""An atlas in, plots, tables and the report out."""
