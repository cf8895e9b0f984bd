"""Weights for the controls that balance the groups, with no outcome in sight. Internal.

With a weight w_c for each control, terms f_k of the covariates, and n treated units kept:

    minimise    sum w_c^2  +  sum price_k r_k^2,    r_k = sum of treated f_k - sum w_c f_ck
    subject to  |r_k| <= limit_k n                  for each covariate k
                sum w_c = the treated kept          in each exact block

For an outcome that is noise plus a sum of terms with unknown coefficients, that is the squared
error of the plain difference: first its variance, then its bias. Imbalance is priced in totals, so
balance tightens as the study grows. With no prices, these are Zubizarreta's (2015) stable weights.

`search` is the way in. `terms` lays the program out, with the shapes from `shapes` and `rules`.
`smooth` solves it, and `whole_sets` moves to weights that sets allow. `dropping` finds who must go
where no weights meet the limits, and `cells` turns limits on pairs into blocks.
"""
