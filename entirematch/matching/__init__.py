"""Matching one treated group to one control group: a table and a spec in, sets out. Internal.

`match` is the way in, and does no I/O. In the order of a match:

    units, covariates, clusters   the data, encoded and put in a canonical order
    score, distance, strata       the propensity score, and what follows from it; `problem` holds it
    designs                       what each design declares; `matcher` carries it out
    networks                      the flow problems that `entirematch.solver` solves
    balancing                     changing units or weights to meet a balance target
    sets, diagnostics             the matched sets with their weights, and what they are like
"""
