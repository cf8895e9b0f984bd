"""The limits by which balance and power are judged, in standard deviations unless they say."""

import math

AUTO_TARGET = 0.05  # what `auto` allows each covariate, unless the spec says otherwise
# What `auto` pays at most for its own aims: a share of its starting match's standard error.
AUTO_PRICE = 0.1
IMBALANCED = 0.1  # the customary limit on a standardized difference
POOR = 0.25
RARE_MISSING = 0.05  # a share of each group; a difference in so few missing values is never poor

# For the propensity score, and for squares and products of covariates.
FAR_APART = 0.25  # balance is then at best fair
VERY_FAR_APART = 0.5  # and then poor

# The What Works Clearinghouse's, on effect sizes.
SATISFIED_UP_TO = 0.05
ADJUSTABLE_UP_TO = 0.25

POWER = 0.8  # the chance of finding the detectable effect
POWER_ALPHA = 0.05
SMALL_EFFECT = 0.25  # a study that cannot detect this has low power
USUAL_CORRELATION = 0.2  # within clusters, where none has been measured

HEAVY_ATTRITION = 0.2  # a share of the matched
UNEVEN_ATTRITION = 0.05  # a difference between the arms' shares
FEW_CLUSTERS = 10  # in an arm
FEW_DEGREES = 4  # of freedom, below which an interval is over 1.4 times its usual length
FEWEST_TO_JUDGE_BY = 3  # clusters in one arm, to show how the other arm's only one may vary
SMALL_GROUP = 5  # nothing that is shared describes fewer units


def score_limit(pairs: float) -> float:
    """The standardized difference in the propensity score beyond which groups are far apart.

    It is `FAR_APART`, or in a study as small as this many pairs, two standard errors.
    """
    by_chance = 2 * math.sqrt(2 / pairs)
    return min(max(FAR_APART, by_chance), VERY_FAR_APART)


def size(std_diff: float | None) -> float:
    """The absolute standardized difference. It is infinite for None and NaN, which stand for groups
    that differ and have no variance."""
    return math.inf if std_diff is None or math.isnan(std_diff) else abs(std_diff)
