"""The core on pieces, until it replaces the old one."""
