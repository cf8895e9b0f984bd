"""Figures printed in the manuscript of Pimentel, Yoon and Keele (2015).

Where its prose departs from its tables, the tables hold: t3 goes to c2, stratum 2's drug users are
c9 and c11, and the match without fine balance has a standardized difference of +0.08, not 0.16.
"""

import json

import numpy as np
import pytest

from entirematch.matching.covariates import standard_deviations, standardized_differences
from entirematch.matching.sets import MatchedSets
from tests.support.in_process import ROOT, links, run

STRATUM_TWO = {"t5": ["c7", "c11"], "t6": ["c10", "c13"], "t7": ["c8", "c9"]}
WITHOUT = {"t1": ["c5"], "t2": ["c1"], "t3": ["c2"], "t4": ["c4"], "t8": ["c14", "c16", "c17"]}
WITH = {"t1": ["c6"], "t2": ["c5"], "t3": ["c2"], "t4": ["c4"], "t8": ["c15", "c16", "c17"]}


@pytest.mark.parametrize(
    ("fine_balance", "shaded", "distances", "std_diff"),
    [([], WITHOUT, [4.8, 12.5, 3.9], 0.08), ([["drug_use"]], WITH, [10.5, 12.5, 5.9], -0.08)],
)
def test_the_small_example_gives_the_shaded_sets(fine_balance, shaded, distances, std_diff):
    job = json.loads((ROOT / "examples/small_example.job.json").read_text())
    result = run(job.pop("data"), job, fine_balance=fine_balance)
    sets = shaded | STRATUM_TWO
    assert links(result) == {(one, other) for one in sets for other in sets[one]}
    assert [row.total_distance for row in result.diagnostics.strata] == pytest.approx(distances)
    assert round(result.diagnostics.balance[0].after.std_diff, 2) == std_diff


def test_the_effective_sample_size_of_the_papers_match():
    controls = np.repeat([1, 2, 3, 5], [75, 23, 7, 11])
    label = np.concatenate([np.arange(116), np.repeat(np.arange(116), controls)])
    sets = MatchedSets.from_labels(label, np.arange(len(label)) < 116)
    assert sets.effective_sample_size == pytest.approx(134.5)
    assert sets.by_ratio() == {"1:1": 75, "1:2": 23, "1:3": 7, "1:5": 11}


@pytest.mark.parametrize(
    ("treated_yes", "controls_yes", "printed"),
    [(97, 207, 0.470), (1, 57, -0.472), (56, 239, -0.432), (111, 229, 0.630), (39, 50, 0.477)],
)
def test_the_appendix_standardized_differences(treated_yes, controls_yes, printed):
    treated = np.arange(121 + 357) < 121
    values = np.concatenate([np.arange(121) < treated_yes, np.arange(357) < controls_yes])
    values = values[:, None].astype(float)
    spread = standard_deviations(values, treated, "pooled")
    found = standardized_differences(values, treated, np.ones(len(treated)), spread)
    assert round(found[0], 3) == printed
