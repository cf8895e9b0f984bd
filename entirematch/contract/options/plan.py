"""The analysis plan, which is fixed before any outcome is seen."""

from typing import Annotated, Literal

from entirematch.contract.declaring import Within, option, record
from entirematch.contract.documents import Document
from entirematch.contract.options.survival import SurvivalSpec
from entirematch.contract.options.types import Columns

MOST_OUTCOMES = 100
OUTCOME_ROLES = ("primary", "secondary", "placebo")  # in the order that they are reported

FAMILIES = ("primary", "secondary")  # each has its own adjustment for multiplicity
Role = Literal["primary", "secondary", "placebo", "exploratory"]
Multiplicity = Literal["benjamini_hochberg", "holm"]
EstimatorName = Literal["effect", "adjusted", "corrected", "unmatched"]


@record
class PlanSpec:
    """The prespecified outcomes and subgroups, and the adjustment for multiplicity."""

    primary: Columns = option(
        "The outcomes that the evaluation is judged by. They may be columns of a later table.",
        ["re78"],
        default=(),
    )
    secondary: Columns = option("Further outcomes, which are a family of their own.", default=())
    placebo: Columns = option(
        "Outcomes that the treatment cannot have changed. A difference in one shows hidden bias.",
        default=(),
    )
    subgroups: Annotated[Columns, Within(0, 10, "Name at most {max} columns.")] = option(
        "Columns in whose subgroups each primary and secondary outcome is also analyzed.",
        default=(),
    )
    multiplicity: Multiplicity = option(
        "How p-values allow for the number of outcomes: `benjamini_hochberg` limits the share of "
        "findings that are false, and `holm` the chance of any false finding.",
        default="benjamini_hochberg",
        choices={"benjamini_hochberg": "Benjamini and Hochberg", "holm": "Holm"},
    )
    estimator: EstimatorName | None = option(
        "The estimator to report: `effect` (the matched difference), `adjusted`, `corrected` or, "
        "in a panel, `unmatched`. Default: `corrected`, where there is one.",
        default=None,
    )
    survival: SurvivalSpec | None = option(
        "For a planned outcome that is the time to an event.", default=None
    )


def roles_in(plan: Document | None) -> dict[str, str]:
    """The role of each planned outcome, in the order that they are reported."""
    return {name: role for role in OUTCOME_ROLES for name in (plan[role] if plan else ())}
