"""Panels, analyzed by difference-in-differences: each cohort is matched on its own."""
