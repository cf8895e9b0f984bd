"""What a finished job or analysis holds. Field names are the keys on the wire."""
