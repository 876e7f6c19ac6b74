"""What is asked for: the request, and the suite that it resolves to."""
