"""Meeting a balance target by choosing which units are matched: an integer program. Internal.

Choose z_u in {0, 1} for each unit u. A set in u's stratum has r_u controls, so u weighs w_u = 1 if
treated and -1 / r_u if not. With n treated units chosen, and covariates x in standard deviations:

    minimise, in turn,  the treated dropped, each layer's imbalance, and sum s_u z_u
    subject to          |sum w_u x_uk z_u| <= target_k n    for each covariate k
                        sum w_u z_u = 0                     in each stratum and exact block

s_u is the unit's share of total distance, read from the prices of the match without a target. Where
limits bar pairs, counts alone cannot ensure a match, so links are chosen too, at their distances.

A control that may be shared has a z for each treated unit that it could serve, and the sum of
squared weights then ranks just above distance.

`search` is the way in. `model` writes this program, and `choice` relaxes and rounds it.
"""
