"""An outcome's estimates, and the tidy rows that a result gives them as."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from entirematch.contract.documents import Document
from entirematch.contract.estimators import ESTIMATORS, preference
from entirematch.contract.options.spec import Estimand
from entirematch.contract.results.effects import (
    DifferenceTest,
    DifferenceTests,
    EstimateRow,
    Subgroup,
    Subgroups,
)


@dataclass(frozen=True)
class Ratio:
    """A risk or odds ratio with its confidence interval. None stands for infinite or unknown."""

    estimate: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class Estimate:
    """A treated-minus-control difference with its t interval, and its ratios if it is of risks."""

    estimate: float
    effect_size: float | None
    standard_error: float | None = None
    df: float | None = None
    lower: float | None = None
    upper: float | None = None
    p_value: float | None = None
    ratios: Mapping[str, Ratio] = field(default_factory=dict)  # by scale
    missing_information: float | None = None  # with imputed data


@dataclass(frozen=True)
class SubgroupAnalysis:
    """The effects within the levels of one column, and the tests that they are equal."""

    by: str
    estimates: Mapping[str, Mapping[str, Estimate]]  # by level, and then by estimator
    tests: Mapping[str, DifferenceTest | None]  # by estimator
    levels: Sequence[Subgroup] = ()  # with those that lack an arm, and so have no estimate

    @property
    def summary(self) -> Subgroups:
        """What a result gives beside the rows: the counts, the balance and the tests."""
        tests = DifferenceTests(
            effect=self.tests["effect"],
            adjusted=self.tests["adjusted"],
            corrected=self.tests["corrected"],
        )
        return Subgroups(self.by, list(self.levels), tests)


def estimate_rows(
    outcome: Document,
    estimand: Estimand,
    confidence_level: float,
    overall: Mapping[str, Estimate],
    subgroups: Sequence[SubgroupAnalysis] = (),
) -> Iterator[EstimateRow]:
    """Give a row for each estimator and scale, in the whole sample and then in each subgroup.

    `overall` has the whole sample's estimates, by estimator.
    """

    def rows(
        estimates: Mapping[str, Estimate], column: SubgroupAnalysis | None
    ) -> Iterator[EstimateRow]:
        for name in filter(estimates.__contains__, ESTIMATORS):
            estimate = estimates[name]
            test = column.tests.get(name) if column else None
            row = EstimateRow(
                outcome=outcome["outcome"],
                estimator=name,
                scale="difference",
                subgroup=None,
                time=None,
                arm=None,
                estimate=estimate.estimate,
                standard_error=estimate.standard_error,
                df=estimate.df,
                lower=estimate.lower,
                upper=estimate.upper,
                p_value=estimate.p_value,
                effect_size=estimate.effect_size,
                recommended=name == max(estimates, key=preference),
                estimand=estimand,
                confidence_level=confidence_level,
                effect_size_index=outcome["effect_size_index"],
                cluster=outcome["clusters"] and outcome["clusters"]["column"],
                by=column.by if column else None,
                interaction_p_value=test.p_value if test else None,
                event_value=outcome["event_value"],
                missing_information=estimate.missing_information,
            )
            yield row
            for scale, ratio in estimate.ratios.items():
                yield _ratio_row(row, scale, ratio)

    yield from rows(overall, subgroups[0] if subgroups else None)
    uses = Counter(level for column in subgroups for level in column.estimates)
    for column in subgroups:
        shares_a_level = any(uses[level] > 1 for level in column.estimates)
        for level, estimates in column.estimates.items():
            name = f"{column.by}={level}" if shares_a_level else level
            for row in rows(estimates, column):
                yield replace(row, subgroup=name, level=level)


def _ratio_row(difference: EstimateRow, scale: str, ratio: Ratio) -> EstimateRow:
    return replace(
        difference,
        scale=scale,
        estimate=ratio.estimate,
        standard_error=None,
        lower=ratio.lower,
        upper=ratio.upper,
        p_value=None,
        effect_size=None,
        interaction_p_value=None,
        missing_information=None,
        recommended=False,
    )
