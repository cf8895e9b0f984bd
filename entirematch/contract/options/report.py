"""What the evaluator chooses when a report is made. None of it needs a new match."""

from typing import Literal

from entirematch.contract.declaring import option, record
from entirematch.contract.options.plan import EstimatorName
from entirematch.contract.options.reading import LabelsSpec
from entirematch.contract.options.types import Name

Audience = Literal["analyst", "client"]
Section = Literal[
    "outcomes",
    "subgroups",
    "effects",
    "power",
    "sample",
    "balance",
    "equivalence",
    "design",
    "methods",
]
CLIENT_SECTIONS = ("outcomes", "subgroups", "sample", "equivalence", "methods")


@record
class ReportChoices:
    """The choices that a link to a report can carry."""

    audience: Audience = option(
        "`client` leaves out the technical details and all advice.", default="analyst"
    )
    estimator: EstimatorName | None = option(
        "The estimator to lead with. The report says that it was chosen afterwards, unless it is "
        "the job's `plan.estimator`.",
        default=None,
    )
    sections: tuple[Section, ...] | None = option(
        "The sections to show after the first page, which always has every failed check. Default: "
        f"all, or for a client {', '.join(f'`{each}`' for each in CLIENT_SECTIONS)}.",
        ["outcomes", "balance", "methods"],
        default=None,
    )
    omit: tuple[Section, ...] = option("Sections to leave out.", ["equivalence"], default=())


@record
class ReportSpec(ReportChoices):
    """A whole request for a report."""

    title: Name | None = option("Default: the job's `name`.", default=None)
    labels: LabelsSpec = option(
        "Labels that replace those of the job and its analyses.",
        {"treatment": "Job training"},
        default=LabelsSpec(),
    )
