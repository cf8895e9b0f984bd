"""The parts of a result that tell how alike the two groups are."""

from typing import Literal

from entirematch.contract.declaring import Figure, Nullable, about, record
from entirematch.contract.thresholds import ADJUSTABLE_UP_TO, FAR_APART, SATISFIED_UP_TO

Index = Literal["hedges_g", "cox"]
Verdict = Literal["satisfied", "needs_adjustment", "not_satisfied"]  # best to worst

MOST_TERMS = 5  # squares and products that a result lists
MOST_FACTORS = 50  # covariates that they are sought among


@record
class OmnibusTest:
    """Hansen and Bowers's test of balance on all the covariates together."""

    chi_square: float = about("The test statistic.", 6.45)
    df: int = about("Degrees of freedom.", 8)
    p_value: float | None = about("Null with no degrees of freedom, or if withheld.", 0.597)
    withheld: str | None = about("Why there is no test, if it is withheld. Its figures are then 0.")


@record
class GroupComparison:
    """One covariate in the treated and the controls, before or after matching."""

    mean_treated: Figure = about("The weighted mean of the treated.", 25.82)
    mean_control: Figure = about("The weighted mean of the controls.", 28.03)
    std_diff: float | None = about(
        "Treated minus control, over a standard deviation fixed before matching; "
        "null where that has no finite value.",
        -0.225,
    )
    variance_ratio: float | None = about("Treated over control.", 0.44)
    p_value: float | None = about(
        "Two-sided, from Hansen and Bowers's randomization test. Null for the propensity score, "
        "and where the clusters are too few.",
        0.011,
    )
    ks_distance: Figure = about(
        "Kolmogorov-Smirnov: the largest difference between the groups' cumulative shares.",
        0.158,
    )
    std_diff_treated: float | None = about(
        "The same difference as `std_diff`, over the treated's standard deviation before matching.",
        -0.309,
    )


@record
class BalanceRow:
    covariate: str = about("Such as `age`, `race=black` or `income (missing)`.", "age")
    column: str = about("The column it comes from.", "age")
    binary: bool = about("Whether it takes two values.")
    matched_on: bool = about("False for columns that are only reported on.")
    before: GroupComparison = about("On all rows, unweighted.")
    after: GroupComparison = about("On the weighted matched sample.")


@record
class TermRow:
    """The square of a covariate, or the product of two, each measured from its mean."""

    term: str = about("Such as `age^2` or `age * race=black`.", "age^2")
    factors: list[str] = about("Its two rows of the balance table.", ["age", "age"])
    before: Figure = about(
        "Treated minus control, over the root of the mean of their variances before matching.",
        -0.62,
    )
    after: Figure = about("The same on the weighted matched sample.", -0.41)
    far_apart: bool = about(
        f"Whether `after` is beyond {FAR_APART}, and beyond what chance gives the largest of so "
        "many terms in a randomized study of this size."
    )


@record
class FineBalanceRow:
    """The counts at one level of a layer of fine balance, in one stratum."""

    layer: int = about("From 1, coarsest first.", 1)
    stratum: int = about("From 1.", 2)
    level: str = about("One cell of the layer's interaction.", "race=black, nodegree=1")
    treated: int = about("Treated units at this level.", 2)
    controls: int = about("Controls at this level.", 3)
    matched_treated: int = about("Treated units matched.", 2)
    matched_controls: int = about("Controls matched.", 3)
    imbalance: int = about("How many units the level is from fine balance.", 1)
    control_weight: Figure = about("The matched controls' weights, summed.", 1.5)


@record
class BalanceTarget:
    """Whether the balance target was met, and what it cost."""

    targets: dict[str, float] = about("By row of the balance table.", {"age": 0.05})
    max_abs_std_diff: Figure = about("Over those rows, from the finished match.", 0.049)
    max_abs_std_diff_without_target: Figure = about("Over those rows, with no target set.", 0.145)
    total_distance_without_target: float = about("With no target set.", 610.2563)
    distance_increase: float | None = about("Relative: 0.03 is 3% more distance.", 0.03)
    further_treated_dropped: int = about("Treated units dropped for the target's sake.", 0)
    further_treated_dropped_lower_bound: int = about(
        "Proved: no match meets the target and drops fewer.", 0
    )
    imbalance_increase: int = about("Near-fine imbalance given up, over all strata and layers.", 0)
    met: bool = about("False only with `auto`, which then eased it or gives the closest match.")
    missed: dict[str, Figure] = about("The size in each row past its target.")
    eased: list[str] = about("Those of them whose target was only `auto`'s own, and gave way.")
    on_wwc_scale: list[str] = about("Rows whose sizes are effect sizes.")


@record
class Outliers:
    """Extreme values that inflate a covariate's standard deviation."""

    covariate: str = about("A row of the balance table.", "cost")
    rows: list[int] = about("Up to 20, from 1, the most extreme first.", [2])
    count: int = about("How many there are.", 1)
    scale_inflation: float = about("The standard deviation with them, over that without.", 176.7)
    std_diff_without: float = about(
        "The difference after matching, on the scale without them.", 0.82
    )


@record
class EquivalenceRow:
    covariate: str = about("A row of the balance table.", "age")
    index: Index = about("`cox` for a binary covariate, else `hedges_g`.")
    mean_treated: Figure = about("Mean of the matched treated.", 25.8)
    mean_control: Figure = about("Weighted mean of the matched controls.", 25.1)
    sd_treated: Figure = about("Standard deviation of the matched treated.", 7.2)
    sd_control: Figure = about("Weighted standard deviation of the matched controls.", 9.9)
    effect_size: float | None = about(
        "Treated minus control. Null, and not satisfied, where the arms differ and the index has "
        "no finite value, as when a level occurs in one arm only.",
        0.08,
    )
    verdict: Verdict = about(
        f"At most {SATISFIED_UP_TO} in size is satisfied; at most {ADJUSTABLE_UP_TO} needs "
        "adjustment."
    )
    column: Nullable[str] = about("The column it comes from, if that is known.", "age")
    required: bool = about("Whether it counts towards the overall verdict.")
    observed_treated: int = about("Matched treated units whose values were used.", 116)
    observed_controls: int = about("Matched controls whose values were used.", 221)


@record
class BaselineEquivalence:
    """The What Works Clearinghouse's judgement of the groups at baseline."""

    verdict: Verdict = about("The worst verdict among the required measures.")
    variant: str = about("The formulas used, in words.")
    matched_treated: int = about("Treated units judged.", 116)
    matched_controls: int = about("Controls judged, unweighted.", 221)
    covariates: list[EquivalenceRow] = about("A row for each covariate, or level of one.")
