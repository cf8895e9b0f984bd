"""Talking to Redis: the connection, the scripts that change state, and the queue."""
