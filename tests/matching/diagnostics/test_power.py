"""The detectable effect, against statsmodels and a slice of the simulation."""

import numpy as np
import pytest
from statsmodels.stats.power import TTestIndPower, TTestPower

from benchmarks.power import CASES, found_shares
from entirematch.matching.diagnostics.power import power_of


def test_pairs_need_what_a_paired_t_test_needs():
    power = power_of(np.ones(60), np.arange(60) < 30, np.arange(60) % 30, None)
    of_differences = TTestPower().solve_power(nobs=30, alpha=0.05, power=0.8)
    assert power.detectable_effect == pytest.approx(of_differences * np.sqrt(2), rel=1e-4)
    half = power.by_variance_explained[1]
    assert half.detectable_effect == pytest.approx(of_differences, rel=1e-4)
    assert (half.variance_explained, power.by_intraclass_correlation) == (0.5, [])


def test_equal_schools_need_what_a_t_test_of_their_means_needs():
    school = np.arange(300) // 25
    power = power_of(np.ones(300), school < 6, np.arange(300) % 150, school)
    of_means = TTestIndPower().solve_power(nobs1=6, alpha=0.05, power=0.8)
    for row in power.by_intraclass_correlation:
        share = row.intraclass_correlation
        spread_of_a_mean = np.sqrt(share + (1 - share) / 25)
        assert row.detectable_effect == pytest.approx(of_means * spread_of_a_mean, rel=1e-4)


def test_one_treated_school_can_detect_nothing():
    school = np.arange(100) // 25
    power = power_of(np.ones(100), school < 1, np.arange(100) % 25, school)
    assert power.detectable_effect is None
    assert "too few clusters" in power.statement


@pytest.mark.parametrize("name", ["auto", "40 schools, correlation 0.2"])
@pytest.mark.simulation
def test_the_detectable_effect_is_found_four_times_in_five(name):
    assert 0.68 < found_shares(CASES[name], draws=100)["effect"] < 0.92  # three standard errors
