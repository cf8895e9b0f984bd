"""What is fixed before matching: covariates, score, distance and strata. Internal."""
