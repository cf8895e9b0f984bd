"""Studies in several parts, and the time to an event."""
