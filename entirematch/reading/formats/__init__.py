"""From bytes to cells, a module to a format; start at `detection`. Internal."""
