"""What makes a problem well posed, and the reason why one is not."""
