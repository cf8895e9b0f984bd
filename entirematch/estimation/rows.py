"""An outcome's estimates as flat rows, with the one to report marked."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from entirematch.contract.documents import Document
from entirematch.contract.estimators.table import ESTIMATORS, preference
from entirematch.contract.options.spec import Estimand
from entirematch.contract.results.effects import (
    RATIOS,
    DifferenceTest,
    Estimate,
    EstimateRow,
    Ratio,
)

_FIGURES = ("estimate", "standard_error", "df", "lower", "upper", "p_value", "effect_size")


@dataclass(frozen=True)
class Split:
    """The subgroups of one column."""

    by: str
    estimates: Mapping[str, Mapping[str, Estimate]]  # by level, and then by estimator
    tests: Mapping[str, DifferenceTest | None]  # of a difference between levels, by estimator
    missing_information: Mapping[str, Mapping[str, float]] = field(default_factory=dict)


def estimate_rows(
    outcome: Document,
    estimand: Estimand,
    confidence_level: float,
    whole: Mapping[str, Estimate],
    splits: Sequence[Split],
    missing_information: Mapping[str, float] | None = None,
) -> Iterator[EstimateRow]:
    """`whole` has the whole sample's estimates, by estimator, as has `missing_information`."""
    first = splits[0] if splits else None
    parts = [(first, None, None, whole, missing_information or {}), *_subgroups(splits)]
    for split, level, subgroup, by_estimator, missing in parts:
        names = [name for name in ESTIMATORS if name in by_estimator]
        for name in names:
            found = by_estimator[name]
            test = split.tests.get(name) if split else None
            row = EstimateRow(
                outcome=outcome["outcome"],
                estimator=name,
                scale="difference",
                subgroup=subgroup,
                level=level,
                time=None,
                arm=None,
                recommended=name == max(names, key=preference),
                estimand=estimand,
                confidence_level=confidence_level,
                effect_size_index=outcome["effect_size_index"],
                cluster=outcome["clusters"] and outcome["clusters"]["column"],
                by=split.by if split else None,
                interaction_p_value=test.p_value if test else None,
                event_value=outcome["event_value"],
                missing_information=missing.get(name),
                **{figure: getattr(found, figure) for figure in _FIGURES},
            )
            yield row
            for scale in RATIOS:
                if ratio := getattr(found, scale):
                    yield _ratio_row(row, scale, ratio)


def _subgroups(
    splits: Sequence[Split],
) -> Iterator[
    tuple[Split | None, str | None, str | None, Mapping[str, Estimate], Mapping[str, float]]
]:
    uses = Counter(level for split in splits for level in split.estimates)
    for split in splits:
        shares_a_name = any(uses[level] > 1 for level in split.estimates)
        for level, by_estimator in split.estimates.items():
            name = f"{split.by}={level}" if shares_a_name else level
            yield split, level, name, by_estimator, split.missing_information.get(level, {})


def _ratio_row(difference: EstimateRow, scale: str, ratio: Ratio) -> EstimateRow:
    return replace(
        difference,
        scale=scale,
        standard_error=None,
        p_value=None,
        effect_size=None,
        interaction_p_value=None,
        missing_information=None,
        recommended=False,
        **vars(ratio),
    )
