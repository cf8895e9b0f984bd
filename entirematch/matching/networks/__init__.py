"""The networks that designs are built from. Each turns units into matched links. Internal."""
