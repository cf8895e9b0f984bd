"""The sections of a report, each a function from a job to its blocks."""
