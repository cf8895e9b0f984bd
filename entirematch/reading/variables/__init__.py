"""The columns that a spec names, each read for its role: id, treatment, outcome, cluster, time."""
