"""A whole study, in process: read, match, estimate, report."""
