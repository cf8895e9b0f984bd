"""One outcome of one arm, as a report sees it: its rows of estimates, and its words."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from entirematch.contract.documents import Document
from entirematch.contract.estimators import ESTIMATORS, Estimator, MatchedDifference, preference
from entirematch.contract.results.document import Severity
from entirematch.report import figures
from entirematch.report.blocks import Check
from entirematch.report.figures import ABSENT, Figure
from entirematch.report.groups import Groups


def is_overall(row: Document) -> bool:
    """Whether the row is for the whole sample and, in a panel, the average over time."""
    return row["subgroup"] is None and row["time"] is None


def recommended(outcome: Document) -> Document:
    """The one row to report for the whole sample."""
    return next(row for row in outcome["estimates"] if row["recommended"] and is_overall(row))


def excludes_zero(row: Document) -> bool:
    return row["p_value"] is not None and not row["lower"] <= 0 <= row["upper"]


@dataclass(frozen=True, eq=False)
class Outcome:
    """Subscripts read the outcome's result. A kind of study may replace any of the words."""

    result: Document
    column: str  # as the data name it
    name: str  # its label
    groups: Groups = Groups()  # noqa: RUF009
    arm_label: str = ""
    control_arm: str | None = None  # where the controls have a match of their own, it bears on all
    whom: str = ""  # those whom the effect is on
    measure: str = ""  # what is compared, if not its mean
    is_change: bool = False  # its means are of changes
    directions: tuple[str, str] = ("higher", "lower")

    def __getitem__(self, key: str) -> Any:
        return self.result[key]

    @property
    def title(self) -> str:
        """Its name, with its arm if there are several."""
        return f"{self.name}, with {self.arm_label}" if self.arm_label else self.name

    @property
    def quoted(self) -> str:
        return f"“{self.name}” with “{self.arm_label}”" if self.arm_label else f"“{self.name}”"

    @property
    def identity(self) -> dict[str, Any]:
        """The fields that tell its rows from other outcomes' in a table."""
        return {"outcome": self.name, "arm": self.arm_label or None}

    @property
    def with_treatment(self) -> str:
        if not self.arm_label:
            return "with the treatment"
        return f"than with “{self.groups.control.heading}”"

    @cached_property
    def leading(self) -> Document:
        return recommended(self.result)

    @property
    def estimator(self) -> Estimator:
        return ESTIMATORS[self.leading["estimator"]]

    @cached_property
    def by_estimator(self) -> dict[str, Document]:
        """The whole sample's rows on the leading row's scale, the most preferred first."""
        scale = self.leading["scale"]
        rows = [row for row in self["estimates"] if is_overall(row) and row["scale"] == scale]
        rows.sort(key=lambda row: -preference(row["estimator"]))
        return {row["estimator"]: row for row in rows}

    @property
    def leads_as_usual(self) -> bool:
        """Whether it leads with the estimator that the analysis itself preferred."""
        return self.estimator.name == next(iter(self.by_estimator))

    @property
    def matched_difference(self) -> Document:
        """The row that the groups' means show, and that the sensitivity bounds test."""
        return self.by_estimator[MatchedDifference.name]

    def on_scale(self, scale: str) -> Document | None:
        """The row like the leading one, but on another scale."""
        rows = (row for row in self["estimates"] if is_overall(row) and row["scale"] == scale)
        return next((row for row in rows if row["estimator"] == self.estimator.name), None)

    @property
    def splits(self) -> list[Document]:
        """The subgroups of each column."""
        return [each for each in (self["subgroups"], *self["further_subgroups"]) if each]

    def warns(self, code: str) -> bool:
        return any(warning["code"] == code for warning in self["warnings"])

    @property
    def is_placebo(self) -> bool:
        return bool(self["role"] == "placebo")

    @property
    def is_effect(self) -> bool:
        """It is no placebo, and was not matched on."""
        return not self.is_placebo and not self.warns("outcome_is_covariate")

    @property
    def is_clear(self) -> bool:
        """Its interval excludes zero, also once the number of outcomes is allowed for."""
        adjusted = self.leading["p_adjusted"]
        alpha = 1 - self["confidence_level"]
        return excludes_zero(self.leading) and (adjusted is None or adjusted < alpha)

    @property
    def direction(self) -> str:
        return self.directions[0 if self.leading["estimate"] > 0 else 1]

    @property
    def level(self) -> str:
        return f"{100 * self['confidence_level']:g}%"

    @property
    def unit(self) -> str:
        return "percentage points" if self["binary"] else self["unit"] or ""

    @property
    def in_unit(self) -> str:
        """Words to follow a title, as in ", in days"."""
        return f", in {self.unit}" if self.unit else ""

    def amount(self, difference: float | None) -> Figure:
        """A difference, to the places of the outcome's others. A yes/no outcome's is in points."""
        if difference is None:
            return Figure(None, ABSENT)
        if self["binary"]:
            return Figure(100 * difference, figures.fixed(100 * difference, 1))
        reach = max(abs(self.leading[key] or 0.0) for key in ("estimate", "lower", "upper"))
        return Figure(difference, figures.rounded(difference, reach))

    def with_unit(self, difference: float) -> str:
        return f"{self.amount(difference)} {self.unit}".rstrip()

    def mean(self, value: float | None) -> Figure:
        """A group's mean. A yes/no outcome's is a percentage."""
        if value is None or self.is_change:
            return self.amount(value)
        if self["binary"]:
            return Figure(100 * value, figures.percent(value, 1))
        like = max(abs(self["mean_treated"]), abs(self["mean_control"]))
        return Figure(value, figures.mean(value, self["standard_deviation"], like))

    def interval(self, row: Document) -> str:
        return figures.interval(self.amount(row["lower"]), self.amount(row["upper"]))

    def check(self, code: str, severity: Severity, lead: str, text: str, figure: str = "") -> Check:
        """A check about this outcome and arm."""
        in_brief = f"{self.quoted} ({figure})" if figure else self.quoted
        return Check(
            code, severity, lead, text, outcome=self.column, arm=self["arm"], in_brief=in_brief
        )
