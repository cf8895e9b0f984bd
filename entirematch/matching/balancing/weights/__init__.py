"""Balancing weights for the controls, chosen without any outcome. Internal.

With a weight w_c for each control, terms f_k of the covariates, and n treated units kept:

    minimise    sum w_c^2  +  sum penalty_k r_k^2,    r_k = sum of treated f_k - sum w_c f_ck
    subject to  |r_k| <= limit_k n                    for each covariate k
                sum w_c = the treated kept            in each exact block

For an outcome that is noise plus a sum of terms with unknown coefficients, that is the mean squared
error of the matched difference: first its variance, then its bias. Imbalance is penalized in
totals, so balance tightens as the study grows. With no penalties, these are Zubizarreta's (2015)
stable balancing weights.

`search` is the way in. `terms` holds the f_k, which `shapes` and `rules` choose. `continuous`
solves the program, and `rounding` moves to weights that matched sets can carry.
"""
