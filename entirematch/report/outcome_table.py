"""The one table of all outcomes, as both reports, the plot and the workbook show it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from entirematch.contract.documents import Document
from entirematch.contract.options.plan import roles_in
from entirematch.report.amounts import amount, mean
from entirematch.report.effect_rows import (
    in_subgroup,
    is_covariate,
    over_time,
    recommended,
    subgroup_columns,
)
from entirematch.report.figures import ABSENT
from entirematch.report.reported_job import ReportedJob
from entirematch.report.survival_wording import time_without_event

HEADINGS = {
    "primary": "Primary outcomes",
    "secondary": "Secondary outcomes",
    "placebo": "Placebo checks",
    "exploratory": "Exploratory outcomes, not in the plan",
}
_CHECKS = {True: "Passed", False: "Failed", None: "No test"}


@dataclass(frozen=True)
class Line:
    """An estimate of an outcome, for the whole sample or a subgroup."""

    outcome: Document
    row: Document

    @property
    def is_an_effect(self) -> bool:
        return self.outcome["role"] != "placebo" and not is_covariate(self.outcome)

    @property
    def about(self) -> str:
        """What to say under the outcome's name."""
        outcome = self.outcome
        parts = [outcome["unit"]]
        if outcome["binary"]:
            counts = outcome["event_value"] not in (None, "1")
            parts = [f"share “{outcome['event_value']}”" if counts else "", "percentage points"]
        if outcome["survival"]:
            parts = [time_without_event(outcome)]
        if is_covariate(outcome) and outcome["role"] != "placebo":
            parts.append("matched on, so not an effect")
        elif outcome["better"] and self.is_an_effect:
            parts.append(f"{outcome['better']} is better")
        return "; ".join(filter(None, parts))

    @property
    def means(self) -> tuple[str, str]:
        outcome = self.outcome
        return mean(outcome, outcome["mean_treated"]), mean(outcome, outcome["mean_control"])

    @property
    def sizes(self) -> tuple[int, int]:
        lost = self.outcome["attrition"]
        return lost["treated"]["analyzed"], lost["controls"]["analyzed"]

    @property
    def estimate(self) -> str:
        return amount(self.outcome, self.row["estimate"])

    @property
    def interval(self) -> str:
        if self.row["lower"] is None:
            return ABSENT
        ends = (amount(self.outcome, self.row[end]) for end in ("lower", "upper"))
        return " to ".join(ends)

    @property
    def check(self) -> str:
        return _CHECKS[self.outcome["placebo"]["passed"]]

    @property
    def standardized(self) -> list[float] | None:
        """The estimate and its interval's ends, stretched so that the first is its effect size."""
        row = self.row
        deviation = self.outcome["standard_deviation"]
        if row["effect_size"]:
            deviation = row["estimate"] / row["effect_size"]
        if not deviation:
            return None
        return [
            row[key] / deviation for key in ("estimate", "lower", "upper") if row[key] is not None
        ]


@dataclass(frozen=True)
class Group:
    """The lines of the outcomes that have one role in the plan."""

    role: str
    heading: str | None  # None without a plan
    lines: list[tuple[str, Line | None]]  # None for an outcome that is not yet analyzed


@dataclass(frozen=True)
class SubgroupLine:
    by: str
    level: Document
    line: Line | None  # None if it lacks one of the arms
    is_planned: bool


def outcome_groups(study: ReportedJob, outcomes: Sequence[Document]) -> list[Group]:
    """Group the outcomes by role, with those that are planned but not yet analyzed."""
    lines = defaultdict(list)
    for each in outcomes:
        lines[each["name"]].append((each["outcome"], Line(each, recommended(each))))
    roles = roles_in(study.plan)
    roles |= {name: "exploratory" for name in lines if name not in roles}
    groups = []
    for role, heading in HEADINGS.items():
        own: list[tuple[str, Line | None]] = []
        for name in (name for name in roles if roles[name] == role):
            own += lines[name] or [(name, None)]
        if own:
            groups.append(Group(role, heading if study.plan else None, own))
    return groups


def contrast_lines(study: ReportedJob, outcomes: Sequence[Document]) -> list[tuple[str, Line]]:
    """The lines of one arm against another, each with the names of the two."""
    labels = study.arms["labels"] if study.arms else {}
    return [
        (f"{labels[row['arm']]} against {labels[row['versus']]}", Line(outcome, row))
        for outcome in outcomes
        for row in outcome["contrasts"]
        if row["recommended"] and row["role"] != "placebo"
    ]


def lines_over_time(outcome: Document) -> list[Line]:
    return [Line(outcome, row) for row in over_time(outcome)]


def subgroup_lines(study: ReportedJob, outcome: Document) -> list[SubgroupLine]:
    if outcome["role"] == "placebo":
        return []
    planned = study.plan["subgroups"] if study.plan and outcome["role"] != "exploratory" else []
    found = []
    for split in subgroup_columns(outcome):
        for level in split["levels"]:
            row = in_subgroup(outcome, split["by"], level["level"])
            line = Line(outcome, row) if row else None
            found.append(SubgroupLine(split["by"], level, line, split["by"] in planned))
    return found
