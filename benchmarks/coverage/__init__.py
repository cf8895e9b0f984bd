"""Whether intervals and tests keep their level, in seeded studies whose truth is known."""
