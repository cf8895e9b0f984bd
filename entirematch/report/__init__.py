"""Reports and plots, drawn from a job's result, units and analyses."""
