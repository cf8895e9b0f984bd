"""Several arms: each one's own match, and the least reassuring figure of any in the usual place."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar, get_args

import numpy as np
import pandas as pd

from entirematch.arrays import Mask
from entirematch.contract.results.balance import (
    BaselineEquivalence,
    GroupComparison,
    OmnibusTest,
    Verdict,
)
from entirematch.contract.results.match import (
    ArmMatch,
    Arms,
    Diagnostics,
    DroppedTreated,
    JobDiagnostics,
    Summary,
)
from entirematch.contract.thresholds import IMBALANCED, size
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import counted, whom_the_arms_concern
from entirematch.learning.cross_fitting import one_native_thread
from entirematch.matching.diagnostics.diagnose import MatchResult
from entirematch.matching.diagnostics.warnings import describe_estimand
from entirematch.matching.progress import Listener
from entirematch.studies.arms.population import NOT_IN_EVERY_ARM, in_every_arm
from entirematch.studies.arms.reading import ArmLayout
from entirematch.studies.merging import by_covariate, gathered, located
from entirematch.studies.stacks import StackedStudy
from entirematch.studies.substudies import match_each

Test = TypeVar("Test", GroupComparison, OmnibusTest)

_OVERALL = "Overall figures of balance are the worst of any arm."


def match_arms(
    study: StackedStudy[ArmLayout], cores: Callable[[], int], on_progress: Listener | None
) -> MatchResult:
    """Match each arm to the shared one. The overall balance is the worst of any arm."""
    matches = match_each(study, cores, on_progress)
    with one_native_thread():
        matches = in_every_arm(study, matches)
        return matches.result(_combined(study, matches.units, matches.found))


def _combined(
    study: StackedStudy[ArmLayout], units: pd.DataFrame, by_arm: Sequence[Diagnostics]
) -> JobDiagnostics:
    names = study.layout.names
    worst = max(by_arm, key=lambda each: size(each.summary.max_abs_std_diff))
    weakest = min(by_arm, key=lambda each: each.summary.weighted_sample_size.pairs)
    tables = by_covariate(each.balance for each in by_arm).values()
    balance = [max(rows, key=lambda row: size(row.after.std_diff)) for rows in tables]
    balance = [
        replace(row, before=_of_worst(row.before, names), after=_of_worst(row.after, names))
        for row in balance
    ]
    summary = _summary(study, units, by_arm, worst.summary)
    sizes = [size(row.after.std_diff) for row in balance if row.matched_on]
    warnings_of = {
        study.layout.where(name): each.warnings for name, each in zip(names, by_arm, strict=True)
    }
    diagnostics = replace(
        worst,
        summary=replace(
            summary,
            weighted_sample_size=weakest.summary.weighted_sample_size,
            effective_sample_size=weakest.summary.effective_sample_size,
            imbalanced_covariates=sum(each > IMBALANCED for each in sizes),
            omnibus=_of_worst(summary.omnibus, names),
            omnibus_before=_of_worst(summary.omnibus_before, names),
        ),
        balance=balance,
        baseline_equivalence=_least_equivalent([each.baseline_equivalence for each in by_arm]),
        dropped_treated=_dropped(study, units, by_arm),
        power=replace(
            weakest.power, statement=f"{weakest.power.statement} That is in the weakest arm."
        ),
        warnings=[
            *_about_population(units),
            *(located(warning, where) for warning, where in gathered(warnings_of)),
        ],
    )
    arms = Arms(
        labels=study.layout.labels,
        control=study.layout.control,
        population=study.layout.population,
        matches=[ArmMatch(**vars(each), arm=n) for n, each in zip(names, by_arm, strict=True)],
        statement=f"{whom_the_arms_concern(vars(study.layout))} {_OVERALL}",
    )
    return JobDiagnostics(**vars(diagnostics), arms=arms, imputation=None)


def _of_worst(test: Test, arms: Sequence[str]) -> Test:
    """The test with Bonferroni's p-value, since it was picked from those of all the arms."""
    if test.p_value is None:
        return test
    return replace(test, p_value=min(test.p_value * len(arms), 1.0))


def _summary(
    study: StackedStudy[ArmLayout],
    units: pd.DataFrame,
    by_arm: Sequence[Diagnostics],
    worst: Summary,
) -> Summary:
    """A unit counts once, however many matches it is in."""
    is_treated = units["treated"].to_numpy(bool)
    kept = units["set"].notna().to_numpy()

    def count(members: Mask) -> int:
        return len(np.unique(study.data_rows[members]))

    treated, matched_treated = count(is_treated), count(is_treated & kept)
    controls, matched_controls = count(~is_treated), count(~is_treated & kept)
    summaries = [each.summary for each in by_arm]
    return replace(
        worst,
        treated=treated,
        controls=controls,
        matched_treated=matched_treated,
        matched_controls=matched_controls,
        dropped_treated=treated - matched_treated,
        sets=sum(each.sets for each in summaries),
        sets_by_ratio=dict(sum((Counter(each.sets_by_ratio) for each in summaries), Counter())),
        total_distance=sum(each.total_distance for each in summaries),
        caliper_violations=sum(each.caliper_violations for each in summaries),
        estimand=describe_estimand("att", treated, matched_treated, controls, matched_controls),
    )


def _least_equivalent(by_arm: Sequence[BaselineEquivalence]) -> BaselineEquivalence:
    worst = max(by_arm, key=lambda each: get_args(Verdict).index(each.verdict))
    tables = by_covariate(each.covariates for each in by_arm).values()
    rows = [max(rows, key=lambda row: size(row.effect_size)) for rows in tables]
    return replace(worst, covariates=rows)


def _dropped(
    study: StackedStudy[ArmLayout], units: pd.DataFrame, by_arm: Sequence[Diagnostics]
) -> DroppedTreated | None:
    """Counted over all arms. The profile is of the arm that drops most."""
    found = [each.dropped_treated for each in by_arm if each.dropped_treated]
    if not found:
        return None
    dropped = units.assign(row=study.data_rows).query("treated == 1 and set.isna()")
    dropped = dropped[dropped["unmatched_reason"] != NOT_IN_EVERY_ARM]
    reasons = dropped.drop_duplicates("row")["unmatched_reason"].value_counts().sort_index()
    most = max(found, key=lambda each: each.count)
    by_reason = {reason: int(count) for reason, count in reasons.items()}
    return replace(most, count=int(reasons.sum()), by_reason=by_reason)


def _about_population(units: pd.DataFrame) -> Iterator[StudyWarning]:
    if partly := units["id"][units["unmatched_reason"] == NOT_IN_EVERY_ARM].nunique():
        yield StudyWarning(
            "populations_differ",
            f"For {counted(partly, 'member')} of the population, only some arms have a match. They "
            "are left out of all, so that every arm is compared on the same people.",
        )
