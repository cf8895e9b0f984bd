"""What a panel adds to a match's result, and to an analysis."""

from typing import Annotated

from entirematch.contract.declaring import Figure, about, option, record
from entirematch.contract.options.panel import Controls
from entirematch.contract.results.balance import BalanceRow, FineBalanceRow
from entirematch.contract.warnings import StudyWarning

Period = Annotated[int | float | str, "period"]  # a number, 2024-03-01, or the data's own text


@record
class CohortPlace:
    """A cohort's place in time. Steps count periods from the first, with any that the data lack."""

    cohort: Period = about("Its first treated period.", 2006)
    base_period: Period = about("Where covariates are read, and changes measured from.", 2005)
    start_step: int = about("The step of its first treated period.", 3)
    base_step: int = about("That of its base period.", 2)
    last_step: int = about("That of the last period in which it is followed.", 4)
    treated: int = about("Its units.", 40)
    controls: int = about("The controls that were eligible for it.", 309)


@record
class CohortMatch(CohortPlace):
    """One cohort's own match."""

    matched_treated: int = about("Its units in a matched set.", 40)
    matched_controls: int = about("Controls in its sets.", 160)
    max_abs_std_diff: Figure = about("Among the covariates matched on.", 0.04)
    target_met: bool | None = about("Null without a balance target.")
    balance: list[BalanceRow] = about("Of this cohort alone.")
    fine_balance: list[FineBalanceRow] = about("Likewise.")
    warnings: list[StudyWarning] = about("Of this cohort's match.")


@record
class LeftOut:
    """Treated units that are in no cohort."""

    treated_from_the_start: int = about("They have no untreated period to measure from.", 0)
    without_base_period: int = about("They have no row in their base period.", 0)
    without_controls: int = about("No control was eligible for their cohort.", 0)


@record
class PanelLayout:
    """The panel's periods and units, and how its controls were chosen."""

    periods: list[Period] = about("Those in the data, in order.", [2003, 2004])
    steps: list[int] = about("The step of each.", [0, 1])
    units: int = about("In the data.", 500)
    never_treated: int = about("Units that do not start within the data.", 309)
    controls: Controls = about("Which were used.")
    controls_reason: str = about("Why, in a sentence.")
    follow_up: int = about("The last event time of any cohort.", 3)
    anticipation: int = about("As in the spec.", 0)
    history: dict[str, str] = about("The column behind each earlier value that was matched on.")
    left_out: LeftOut = about("Treated units that are in no cohort.")


@record
class PanelResult(PanelLayout):
    cohorts: list[CohortMatch] = about("The earliest first.")
    methods: list[str] = about("How the cohorts were matched, in sentences.")


@record
class CohortEstimate:
    """One cohort's difference-in-differences, in one period or on average."""

    outcome: str = about("The column's name.", "lemp")
    cohort: Period = about("Its first treated period.", 2006)
    time: int | None = about("The event time. Null for the average from its start on.", 0)
    period: Period | None = about("The same time, as the data have it.", 2006)
    estimator: str = about("As in `estimates`.", "corrected")
    estimate: float = about("The treated units' change, less their controls'.", -0.02)
    standard_error: float | None = about("Null where the data cannot show it.", 0.01)
    df: float | None = about("Degrees of freedom of the t distribution used.", 39)
    lower: float | None = about("Lower end of the confidence interval.", -0.04)
    upper: float | None = about("Upper end of the confidence interval.", 0.0)
    p_value: float | None = about("Two-sided, for no average effect.", 0.05)
    recommended: bool = about("The one row to report for this outcome, cohort and time.")


@record
class EarlierTrend:
    """The test of parallel trends before the start, and its power."""

    times: list[int] = about("The event times that were tested.", [-3, -2])
    statistic: float = about("Wald's, as an F, for no difference at any of them.", 1.2)
    df: int = about("How many they are.", 2)
    denominator_df: float = about("From the estimates' own degrees of freedom.", 120.5)
    p_value: float = about("A small one says that the groups were drifting apart.", 0.3)
    detectable_trend: float = about(
        "The steady drift a period, in the outcome's units, that the test finds 80% of the time.",
        0.02,
    )
    bias_at_that_trend: float = about("What such a drift would add to the average effect.", 0.03)


@record
class Span:
    """A second estimate, whose intervals the recommended ones take in from the start on."""

    adjusts_for_earlier_outcomes: bool = about("The recommended estimate does the opposite.")
    estimate: float = about("Its average effect.", 0.01)


@record
class OverTime:
    """What a panel adds to an outcome's result."""

    earlier_trend: EarlierTrend | None = about("Null if no earlier period can serve as a test.")
    share_missing: float | None = about(
        "Of the matched units' changes from the start on. Null if version 0.1.0 made the analysis.",
        0.04,
    )
    message: str = about("What that test shows and could have missed, in words.")
    span: Span | None = option(
        "Null unless earlier trends differ, or unequal earlier outcomes were matched on.",
        default=None,
    )
