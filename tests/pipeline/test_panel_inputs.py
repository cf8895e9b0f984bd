"""Panels as users have them, against the figures of the same data written plainly."""

import numpy as np
import pandas as pd
import pytest

from entirematch.pipeline.study import Study
from entirematch.reading.faults import TableError
from tests.support.estimates import messages
from tests.support.questions import INPUTS, recommended, run_input
from tests.support.reports import page_of

SHORT = (2.056, 1.857, 2.255)
LONG = (2.72, 2.51, 2.93)
MOVES = pd.read_csv(INPUTS / "units_move_cluster_at_the_start/data.csv.gz")
MOVES_SPEC = {"id": "pupil", "covariates": ["income"], "panel": {"time": "year", "start": "start"}}


@pytest.mark.parametrize(
    ("name", "answers", "expected"),
    [
        ("compact_dates_few_starts", {}, SHORT),
        ("months_as_text", {}, SHORT),
        ("periods_as_text", {}, SHORT),
        ("periods_dated_last_working_day", {}, SHORT),
        ("year_and_quarter_codes", {}, SHORT),
        ("year_and_week_codes", {}, (3.07, 2.86, 3.27)),
        ("start_as_date_periods_as_years", {}, LONG),
        ("stata_start_without_date_format", {}, LONG),
        ("stata_zero_start_with_date_format", {}, LONG),
        ("controls_have_index_dates", {}, LONG),
        ("never_coded_before_the_data", {"start_may_mean_never": "Never"}, LONG),
        ("start_zero_is_a_period", {"start_may_mean_never": "Treated from"}, LONG),
        ("gap_in_a_row_never_read", {}, (2.716, 2.442, 2.991)),
        ("units_move_cluster_at_the_start", {}, (1.14, -0.44, 2.73)),
    ],
)
def test_each_input_gives_its_right_figure(name, answers, expected):
    _, analysis = run_input(name, **answers)
    assert recommended(analysis) == pytest.approx(expected, abs=0.005)


def test_repeated_cross_sections_are_refused_at_submission():
    with pytest.raises(TableError, match='No "unit" has two periods'):
        run_input("repeated_cross_sections")


def test_the_effect_of_first_starting_is_called_that():
    study, analysis = run_input("treatment_switches_off", treatment_switches_off="first starting")
    assert recommended(analysis) == pytest.approx((1.57, 1.36, 1.78), abs=0.005)
    said = "The effect is that of first starting the treatment"
    for text in (page_of(study, True).text_content(), str(analysis), str(study.result)):
        assert said in text


def test_a_cohort_is_measured_from_the_last_period_that_has_the_outcome():
    _, analysis = run_input("outcome_blank_in_a_base_period")
    assert recommended(analysis) == pytest.approx((4.52, 4.14, 4.89), abs=0.005)
    warnings = messages(analysis["outcomes"][0])
    assert "2021 (from 2019)" in warnings["periods_without_outcome"]
    assert "missing_outcomes" not in warnings


def test_a_cohort_that_lacks_the_outcome_is_named():
    study, _ = run_input("outcome_blank_in_a_base_period")
    data = pd.read_csv(INPUTS / "outcome_blank_in_a_base_period/data.csv.gz")
    [outcome] = study.estimate(data.query("start != 2019"), outcomes=["y"])["outcomes"]
    assert "no estimate concerns 1 cohort: 2019" in messages(outcome)["periods_without_outcome"]


def test_changing_clusters_may_be_named_in_the_analysis_and_may_have_blanks():
    data = MOVES.assign(school=MOVES["school"].mask(MOVES["year"] == 2019))
    analysis = Study(data, MOVES_SPEC).estimate(outcomes=["score"], cluster="school")
    assert recommended(analysis) == pytest.approx((1.14, -0.44, 2.73), abs=0.005)
    assert "units_change_cluster" in messages(analysis["outcomes"][0])


def test_treated_who_all_move_into_one_cluster_are_judged_by_the_other_clusters():
    is_on = (MOVES["start"] > 0) & (MOVES["year"] >= MOVES["start"])
    data = MOVES.assign(school=MOVES["school"].mask(is_on, "new"))
    analysis = Study(data, MOVES_SPEC | {"cluster": "school"}).estimate(outcomes=["score"])
    _, lower, upper = recommended(analysis)
    assert lower < -0.44 < 2.73 < upper  # the interval with their several clusters
    assert "single cluster" in messages(analysis["outcomes"][0])["one_cluster"]


def test_errors_allow_for_shocks_to_both_the_old_and_the_new_clusters():
    rng = np.random.default_rng(0)
    pupil, year = np.indices((600, 2)).reshape(2, -1)
    is_treated = pupil < 300
    school = rng.integers(20, size=len(pupil)) + 20 * is_treated + 40 * year
    data = pd.DataFrame({"pupil": pupil, "year": year + 2020, "start": 2021 * is_treated})
    data = data.assign(school=school, income=rng.normal(size=600)[pupil])
    scores = rng.normal(size=(80, 60))[school] + rng.normal(size=(len(pupil), 60))
    names = [f"score{draw}" for draw in range(60)]
    data = pd.concat([data, pd.DataFrame(scores, columns=names)], axis=1)
    analysis = Study(data, MOVES_SPEC | {"cluster": "school"}).estimate(outcomes=names)
    rows = pd.DataFrame(analysis["estimates"]).query("recommended and time.isna()")
    # Either way alone would give about 0.7 of the spread.
    assert rows["standard_error"].mean() == pytest.approx(rows["estimate"].std(), rel=0.2)
