"""Repositories of jobs, datasets and owners, and of the leases that workers take on jobs."""
