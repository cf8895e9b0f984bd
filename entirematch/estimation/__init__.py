"""The analysis of outcomes after a match: estimators, standard errors and sensitivity."""
