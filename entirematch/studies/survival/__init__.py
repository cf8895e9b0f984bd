"""Outcomes that are the time to an event."""
