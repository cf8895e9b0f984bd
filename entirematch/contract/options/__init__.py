"""What a request may say. Field names are the keys on the wire."""
