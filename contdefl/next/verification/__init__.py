"""From roots of the discrete equations to solutions with known errors."""
