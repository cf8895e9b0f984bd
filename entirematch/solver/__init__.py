"""Minimum-cost flow over all treated-control pairs, without holding them. Internal.

Every design poses this program, with x on each allowed pair (i, j) and y on each arc a of a small
frame that holds its ratios and its fine balance:

    minimise, in turn,  the sum of y_a over arcs of priority 1, then of priority 2, ...
                        and last  sum d_ij x_ij + sum c_a y_a
    subject to          outflow(v) - inflow(v) = supply_v    at every node v
                        x_ij >= 0,  lower_a <= y_a <= upper_a

With a price p_v at each node, a pair's reduced cost is d_ij + p_j - p_i. A flow is optimal when no
arc could gain at those prices (Ahuja, Magnanti and Orlin, Network Flows, chapter 9). So only a few
pairs are ever held, and the rest are scanned for one that undercuts the prices.

`solve` is the way in. `priorities` settles what ranks above distance. `line` aligns a match on one
score. For any other, `search` adds the pairs that `scanning` finds, and `auction`, `exact` and
`cycles` solve those held. `certificate` checks the answer. The tuned constants trade time and
memory alone: whatever their values, the certificate decides what is proved.
"""
