"""Outcome analysis of a finished match. Internal."""
