"""The result of an analysis of effects."""

from typing import Literal

from entirematch.contract.declaring import Figure, about, option, record
from entirematch.contract.options.analysis import Alternative
from entirematch.contract.options.plan import Role
from entirematch.contract.options.spec import Estimand
from entirematch.contract.options.types import Better
from entirematch.contract.results.balance import BaselineEquivalence, Index
from entirematch.contract.results.clusters import ClusterCounts
from entirematch.contract.results.panel import CohortEstimate, OverTime
from entirematch.contract.results.survival import SurvivalResult
from entirematch.contract.warnings import StudyWarning

RATIOS = ("risk_ratio", "odds_ratio")  # the scales that a yes/no outcome has beside `difference`
LEARNERS = ("linear", "linear_on_controls", "splines", "boosted_trees")
OPPOSITE_SIGN = (
    "The bound is withheld: it would be about a difference of the opposite sign to the estimate."
)


@record
class Correction:
    """The model of the untreated outcome behind the corrected estimate."""

    model: Literal["blend", "linear", "none"] = about(
        "`blend`: cross-fitted learners. `linear`: they predicted no better than a regression, "
        "which serves instead. `none`: there are too few units for either."
    )
    covariates: list[str] = about("The columns that the model saw.", ["age", "sex"])
    blend: dict[str, float] | None = about(
        "Each learner's share; null unless blended.", {"splines": 0.8}
    )
    error_beside_linear: float | None = about(
        "The blend's squared error on held-out controls, over that of a linear model. Null if no "
        "blend was tried.",
        0.42,
    )
    products: list[str] = option(
        "Columns whose squares or products the match left apart, so that the model took those too.",
        ["age", "education"],
        default=[],
    )
    incomplete: list[str] = option(
        "Confounders with missing values. The effect is measured among the units who have them, "
        "and carried over to the rest.",
        ["income"],
        default=[],
    )


@record
class GammaRow:
    """Rosenbaum's bounds on the p-value at one Gamma."""

    gamma: float = about("The size of hidden bias allowed; 1 is none.", 1.5)
    deviate: float | None = about(
        "Referred to t, with the recommended row's `df`. Null if no set's outcomes vary.", 3.2
    )
    p_value: float | None = about(
        "Upper bound on the one-sided p-value. Null if withheld.", 0.00069
    )
    p_value_two_sided: float | None = about(
        "Upper bound on the two-sided p-value. Null if withheld.", 0.0014
    )


@record
class SensitivityTest:
    """One test statistic's bounds under hidden bias."""

    bounds: list[GammaRow] = about("A row for each Gamma, smallest first.")
    critical_gamma: float | None = about(
        "Where the one-sided bound reaches `alpha`. Null if it is above that at Gamma 1.", 1.82
    )
    critical_gamma_two_sided: float | None = about("The same for the two-sided bound.", 1.75)
    withheld: str | None = about(
        "Why the bound would not be about the estimate, if so. Its p-values are then null.",
    )


@record
class Sensitivity:
    """Rosenbaum's sensitivity analysis of one outcome."""

    alternative: Alternative = about("The direction of the one-sided bounds.")
    alternative_from_data: bool = about(
        "If true it follows the estimate: quote the two-sided figures."
    )
    alpha: float = about("The significance level.", 0.05)
    mean: SensitivityTest = about("For the mean, which tests the estimate itself.")
    huber: SensitivityTest = about("For Huber's M-statistic, which resists outliers.")
    estimator: str | None = option(
        "Whose estimate `mean` tests: the recommended one. Null in an older analysis, which tested "
        "`effect`.",
        default=None,
    )


@record
class ArmAttrition:
    matched: int = about("Units in the match.", 403)
    missing_outcome: int = about("Those without the outcome.", 12)
    lost_with_set: int = about("Those with it, in an exact group whose other arm lacks it.", 3)
    analyzed: int = about("Those who remain.", 388)
    rate: float = about("The share of matched units without the outcome.", 0.037)


@record
class Attrition:
    """The matched units that missing outcomes leave out of the analysis."""

    treated: ArmAttrition = about("Among the matched treated.")
    controls: ArmAttrition = about("Among the matched controls.")
    overall: float = about("The share of all matched units without the outcome.", 0.05)
    differential: float = about("The treated rate minus the control rate.", -0.02)
    sets_lost: int = about(
        "Sets in which only one arm, or neither, has the outcome.",
        15,
    )
    handling: str = about(
        "What was done about missing outcomes, in words.", "Every matched unit has the outcome."
    )


@record
class SubgroupBalance:
    covariate: str = about("A row of the balance table.", "age")
    mean_treated: float = about("The weighted mean of the subgroup's treated.", 25.8)
    mean_control: float = about("The weighted mean of its controls.", 25.1)
    std_diff: float | None = about("On the scale of the match's balance table.", 0.07)


@record
class Subgroup:
    """The counts and balance of one level of `by`. Its estimates are among the rows."""

    level: str = about("A value of the column.", "female")
    treated: int = about("Treated units analyzed.", 183)
    controls: int = about("Controls analyzed.", 440)
    max_abs_std_diff: float | None = about("Among the covariates matched on.", 0.12)
    balance: list[SubgroupBalance] = about("A row for each covariate, or level of one.")


@record
class DifferenceTest:
    """Wald's test that the effect is the same in every subgroup."""

    statistic: float = about("Wald's, as an F.", 1.7)
    df: int = about("One less than the subgroups tested.", 1)
    denominator_df: float = about("From the subgroups' own degrees of freedom.", 212.5)
    p_value: float = about("For the same effect in every subgroup.", 0.19)


@record
class DifferenceTests:
    """The test of a difference between subgroups, for each estimator."""

    effect: DifferenceTest | None = about("Null unless two subgroups have an error.")
    adjusted: DifferenceTest | None = about("Likewise.")
    corrected: DifferenceTest | None = about("Likewise.")


@record
class Subgroups:
    """The subgroups that one column defines."""

    by: str = about("The column.", "sex")
    levels: list[Subgroup] = about("Each subgroup's treated against its own controls.")
    difference: DifferenceTests = about("Whether the effects differ, by each estimate.")


@record
class Benchmark:
    """A measured covariate's odds ratio for treatment, to compare Gamma with."""

    column: str = about("A column that was matched on.", "age")
    odds_ratio: float = about(
        "How many times it multiplies the odds of treatment, with the others held fixed.", 1.4
    )
    contrast: Literal["two_standard_deviations", "two_values"] = about(
        "Between units that far apart, or between its two common values that differ most."
    )


@record
class PlaceboCheck:
    """The verdict on an outcome that the treatment cannot have changed."""

    passed: bool | None = about("Whether its interval holds zero. Null if it has no test.")
    largest_bias: float | None = about(
        "If it passed, the far end of that interval, in standard deviations.", 0.18
    )
    message: str = about("What it shows, in words. Print this, and no effect.")


@record
class OutcomeEffect:
    """What was analyzed for one outcome, and its checks. Its estimates are among the rows."""

    outcome: str = about("The column's name.", "wt82_71")
    binary: bool = about("It is yes/no, so the effect is a difference in proportions.")
    event_value: str | None = about(
        "The value counted as yes, or its value label. Null for an amount.", "Pass"
    )
    sets: int = about("Matched sets analyzed.", 403)
    mean_treated: Figure = about("Mean of the treated analyzed.", 4.53)
    mean_control: Figure = about("Weighted mean of their controls.", 1.6)
    standard_deviation: float | None = about("Pooled over those analyzed.", 7.6)
    effect_size_index: Index = about("`cox` for a binary outcome, else `hedges_g`.")
    adjusted_for: list[str] = about(
        "The columns in the regression of the `adjusted` estimate.", ["age", "sex"]
    )
    correction: Correction | None = about(
        "The model of the untreated outcome behind the `corrected` estimate. Null if the outcome "
        "is itself a covariate."
    )
    sensitivity: Sensitivity = about("Rosenbaum's bounds under hidden bias.")
    attrition: Attrition = about("Who was lost to missing outcomes.")
    baseline_equivalence: BaselineEquivalence | None = about(
        "Of those analyzed. Null if none were lost, and with imputed data."
    )
    clusters: ClusterCounts | None = about("Of those analyzed. Null without `cluster`.")
    intraclass_correlation: float | None = about(
        "The share of the outcome's variance that lies between clusters.", 0.14
    )
    subgroups: Subgroups | None = about(
        "Of `by`, or else of the plan's first column of subgroups. Null with neither."
    )
    further_subgroups: list[Subgroups] = about("Of the plan's other columns.")
    over_time: OverTime | None = about(
        "Null unless the job is a panel. The means are then of changes from the base period, and "
        "the estimates are averages from the start on.",
    )
    warnings: list[StudyWarning] = about("What to know before quoting this outcome.")
    arm: str | None = option(
        "With several arms, the one that is compared with the controls here.", default=None
    )
    survival: SurvivalResult | None = option(
        "Null unless the outcome is the time to an event. The means and estimates here are then "
        "of the time without it, up to the horizon.",
        default=None,
    )
    long_tail: bool | None = option(
        "Whether its intervals were widened for a long tail. Null in an older analysis.",
        default=None,
    )
    # The pipeline fills in the rest, from the request and the plan.
    unit: str | None = option("What it is measured in, if that was said.", "kg", default=None)
    better: Better | None = option("Which direction is better, if that was said.", default=None)
    role: Role = option("Its part in the job's plan.", default="exploratory")
    placebo: PlaceboCheck | None = option("Null unless it is a placebo.", default=None)
    gamma_in_words: str | None = option(
        "The hidden bias that would explain the result, beside the `benchmarks`. Null where the "
        "bounds do not back the recommended estimate.",
        default=None,
    )


@record
class EstimateRow:
    """One estimate: of an outcome, by an estimator, on a scale, for a subgroup, time and arm."""

    outcome: str = about("The column's name.", "wt82_71")
    estimator: str = about(
        "Such as `effect` (the matched difference), `adjusted`, `corrected` or, in a panel, "
        "`unmatched`.",
        "corrected",
    )
    scale: str = about(
        "Such as `difference`, `risk_ratio` or `odds_ratio`. The time to an event has "
        "`restricted_mean`, `hazard_ratio`, and the `difference` in risk at the horizon.",
        "difference",
    )
    subgroup: str | None = about(
        "A value of `by`, written `by=value` if another column of subgroups has that value too. "
        "Null for the whole sample.",
        "female",
    )
    time: float | None = about(
        "In a panel, the event time: 0 in the first treated period, and negative before it. Null "
        "for the average from 0 on, and in any other study."
    )
    arm: str | None = about("With several arms, the one compared with the controls, as written.")
    estimate: float | None = about(
        "Treated minus control or, for a ratio, treated over control. Null if a ratio is infinite.",
        2.92,
    )
    standard_error: float | None = about("Null for a ratio, or with one set or cluster.", 0.51)
    df: float | None = about("Degrees of freedom of the t distribution used.", 402)
    lower: float | None = about("Lower end of the confidence interval.", 1.92)
    upper: float | None = about("Upper end of the confidence interval.", 3.93)
    p_value: float | None = about("Two-sided, for no effect. Null for a risk or odds ratio.", 2e-8)
    effect_size: float | None = about("As `effect_size_index`. Null for a ratio.", 0.36)
    recommended: bool = about("The one row to report for this outcome, subgroup, time and arm.")
    estimand: Estimand = about("Whom the effect is on.")
    confidence_level: float = about("Of the interval.", 0.95)
    effect_size_index: Index = about("`cox` for a binary outcome, else `hedges_g`.")
    cluster: str | None = about("The column that errors are clustered by. Null if by matched set.")
    by: str | None = about(
        "The column of this subgroup. For the whole sample, the first such.", "sex"
    )
    interaction_p_value: float | None = about(
        "For the same effect in every subgroup of `by`. Only on differences.", 0.19
    )
    event_value: str | None = about("The value that a yes/no outcome counts.", "Pass")
    matched_on: bool = option(
        "The outcome at this earlier time was matched on, so the row is no test of earlier trends, "
        "and has no p-value.",
        default=False,
    )
    population: str | None = option(
        "With several arms, the one on whose members the effect is.", default=None
    )
    missing_information: float | None = option(
        "With imputed data, the share of the information on this estimate that is missing.",
        0.12,
        default=None,
    )
    # The pipeline fills in the next three from the plan, and `left_out` from the match.
    role: Role = option(
        "Its part in the job's plan. A `placebo` row is a check, and no effect.",
        default="exploratory",
    )
    p_adjusted: float | None = option(
        "The p-value allowing for all the plan's outcomes of its role, as they stand now. Only on "
        "the whole sample's recommended row of a primary or secondary outcome.",
        0.004,
        default=None,
    )
    caution: str | None = option(
        "A warning to print beside it: that a placebo failed or, for a placebo, what it shows.",
        default=None,
    )
    level: str | None = option(
        "The subgroup's value of `by`, as its `levels` name it. Null for the whole sample.",
        "female",
        default=None,
    )
    left_out: int = option(
        "How many of those whom `estimand` names are in no set. Above 0, the effect is on the rest "
        "alone.",
        default=0,
    )
    band_lower: float | None = option(
        "At a panel's event time, the lower end of a band that holds at all of them together.",
        default=None,
    )
    band_upper: float | None = option("The upper end of that band.", default=None)


@record
class ContrastRow(EstimateRow):
    """An estimate of one arm against another."""

    versus: str = option(
        "The arm that `arm` is compared with, in place of the controls.", default=""
    )


@record
class Effects:
    """The result of an analysis."""

    confidence_level: float = about("Of the intervals.", 0.95)
    estimand: Estimand = about("The job's.")
    outcomes: list[OutcomeEffect] = about("In the order asked for, and once for each arm.")
    estimates: list[EstimateRow] = about(
        "Every estimate: by outcome, the whole sample before its subgroups, by estimator, by scale."
    )
    contrasts: list[ContrastRow] = option(
        "With `population_arm`, the arms against each other, in the whole sample.", default=[]
    )
    cohort_estimates: list[CohortEstimate] = option(
        "For a panel, each cohort's estimates in each period, and its average.", default=[]
    )
    benchmarks: list[Benchmark] = option("To compare Gamma with, the strongest first.", default=[])
    labels: dict[str, str] = option("Of the columns analyzed.", {"re78": "Earnings"}, default={})
    warnings: list[StudyWarning] = option(
        "About reading the outcomes, such as ids that were not found.", default=[]
    )
