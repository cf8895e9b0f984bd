"""Settings and logs, which every process shares. Internal."""
