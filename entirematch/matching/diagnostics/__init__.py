"""What a finished match is like; start at `findings`. Internal."""
