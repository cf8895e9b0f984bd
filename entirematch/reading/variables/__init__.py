"""The columns that a spec names; start at `prepare` and `outcomes`. Internal."""
