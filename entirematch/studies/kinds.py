"""The kinds of study that are made of parts, by what a part is."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from entirematch.contract.results.effects import Effects
from entirematch.contract.results.match import Diagnostics
from entirematch.estimation.analysis import Request
from entirematch.learning.cross_fitting import one_native_thread
from entirematch.matching.diagnostics.diagnose import MatchResult
from entirematch.studies.arms.diagnostics import arm_diagnostics
from entirematch.studies.arms.effects import arm_effects
from entirematch.studies.arms.population import in_every_arm
from entirematch.studies.imputation.diagnostics import draw_diagnostics
from entirematch.studies.imputation.rubin import pooled_effects
from entirematch.studies.match import Listener, MatchedParts, match_each
from entirematch.studies.panel.diagnostics import panel_diagnostics
from entirematch.studies.panel.effects import panel_effects
from entirematch.studies.stacked import Stacked


class Kind(NamedTuple):
    diagnostics: Callable[
        [Stacked, pd.DataFrame, Sequence[Any]], Diagnostics
    ]  # from the parts' own
    effects: Callable[[Stacked, pd.DataFrame, Request], Effects]
    needs_every_part: bool = True  # or one in which nobody is matched has None for findings
    reconciled: Callable[[Stacked, MatchedParts], MatchedParts] = lambda study, found: found


KINDS = {
    "cohort": Kind(panel_diagnostics, panel_effects, needs_every_part=False),
    "arm": Kind(arm_diagnostics, arm_effects, reconciled=in_every_arm),
    "draw": Kind(draw_diagnostics, pooled_effects),
}


def match_parts(
    study: Stacked, cores: Callable[[], int] = lambda: 1, on_progress: Listener | None = None
) -> MatchResult:
    kind = KINDS[study.layout["part"]]
    found = match_each(study, kind.needs_every_part, cores, on_progress)
    with one_native_thread():
        found = kind.reconciled(study, found)
        diagnostics = kind.diagnostics(study, found.units, found.diagnostics)
    return MatchResult(diagnostics, found.units, found.pairs, found.timings)


def effects_of_study(study: Stacked, units: pd.DataFrame, request: Request) -> Effects:
    return KINDS[study.layout["part"]].effects(study, units, request)
