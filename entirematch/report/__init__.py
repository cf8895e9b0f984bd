"""Reports and plots, drawn from a job's stored result, units and effects. Internal."""
