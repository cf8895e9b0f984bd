"""What owners hold: their jobs and datasets, and the leases that workers take on jobs."""
