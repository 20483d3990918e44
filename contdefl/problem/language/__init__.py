"""From the text of an equation, condition or measure to a formula."""
