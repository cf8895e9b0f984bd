"""The estimate that an interval must also span, where the data doubt how it treats the past.

Comparing changes is right if the groups differ in a stable level. Adjusting for earlier outcomes is
right if those decided who was treated. Each errs under the other's assumption (Daw and Hatfield
2018; Ding and Li 2019).
"""

import math

import numpy as np

from entirematch.arrays import Floats
from entirematch.contract.thresholds import IMBALANCED
from entirematch.matching.diagnostics.equivalence import Group, pooled_deviation
from entirematch.studies.panel.event_study import EventStudy
from entirematch.studies.panel.matched_panel import MatchedPanel
from entirematch.studies.panel.trends import is_drifting


def rival_of(study: EventStudy, at_base: Floats) -> EventStudy | None:
    """The event study that treats earlier outcomes the other way, if it cannot be ruled out."""
    panel = study.panel
    if not study.matched_on:
        if not is_drifting(study.trend):
            return None
        return study.rival_on(panel.adjusting_for_earlier_outcomes())
    if is_drifting(study.trend):
        return study.rival_on(panel.ignoring(study.name))
    if not _levels_differ(panel, at_base):
        return None
    rival = study.rival_on(panel.ignoring(study.name))
    # The earlier periods decide for the match only if it passes a test that the rival fails.
    return None if study.trend and is_drifting(rival.trend) else rival


def _levels_differ(panel: MatchedPanel, at_base: Floats) -> bool:
    """Whether the outcome differed before matching, by enough to matter and beyond chance."""
    treated = panel.study.treated
    difference = variance = total = 0.0
    for cohort in panel.cohorts:
        rows = cohort.rows[~np.isnan(at_base[cohort.rows]) & (panel.sampling[cohort.rows] > 0)]
        arms = [rows[treated[rows]], rows[~treated[rows]]]
        ones, zeros = (Group.of(at_base[arm], panel.sampling[arm]) for arm in arms)
        if ones.size and zeros.size and (deviation := pooled_deviation(ones, zeros)):
            difference += ones.size * (ones.mean - zeros.mean) / deviation
            variance += ones.size**2 * (1 / ones.size + 1 / zeros.size)
            total += ones.size
    return abs(difference) > max(IMBALANCED * total, 2 * math.sqrt(variance))
