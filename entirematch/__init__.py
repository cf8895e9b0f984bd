"""Optimal matching for observational studies. Internal: users call the service or a client."""
