"""Every coding of an event gives the figures of the plain 0/1 column, at once or by a question."""

import io

import numpy as np
import pandas as pd
import pytest

from entirematch.pipeline.study import Study
from entirematch.reading.faults import TableError
from tests.support.questions import answering, questions_of, recommended, run_input
from tests.support.r import need_r, rscript

RNG = np.random.default_rng(5)
PEOPLE = pd.DataFrame({"id": range(120), "z": np.arange(120) % 3 == 0, "x": RNG.normal(size=120)})
DAYS = RNG.exponential(200, 120).round() + 1
HAD_IT = RNG.random(120) < 0.6
IS_SECOND = RNG.random(120) < 0.4  # of two reasons for the event, or for censoring
SPEC = {"id": "id", "treatment": "z", "covariates": ["x"]}
WHICH = "event_value_unclear"
OTHERS = "censored_or_competing"


@pytest.fixture(scope="module")
def study():
    return Study(PEOPLE, SPEC)


def analysis(study, name, values, answers, **options):
    later = pd.DataFrame({"id": PEOPLE["id"], "days": DAYS, name: values}).to_csv(index=False)
    request = {"outcomes": ["days"], "survival": {"event": name, "horizon": 200}, **options}
    found = answering(lambda request: study.estimate(later.encode(), **request), request, answers)
    assert not answers
    return found


def coded(event, censored, second_event=None, second_censored=None):
    events = np.where(IS_SECOND, event if second_event is None else second_event, event)
    others = np.where(IS_SECOND, censored if second_censored is None else second_censored, censored)
    return np.where(HAD_IT, events, others)


@pytest.mark.parametrize(
    ("name", "values", "answers"),
    [
        ("relapsed", coded("Yes", "No"), {}),
        ("status", coded("TRUE", "FALSE"), {}),
        ("status", coded("1.0", "0.0"), {}),
        ("status", coded("2", "0"), {}),
        ("status", coded("Arrested", "Censored"), {}),
        ("status", coded("Withdrew", "censored"), {}),
        ("vital_status", coded("Dead", "Alive"), {}),
        ("license_lost", coded("1", "0"), {}),
        ("status", coded("2", "1"), {WHICH: "2 ("}),
        ("status", coded("1", "2"), {WHICH: "1 ("}),
        ("status", coded("Left", "Stayed"), {WHICH: "Left"}),
        ("CNSR", coded("0", "1"), {WHICH: "0 ("}),
        ("cens", coded("1", "0"), {WHICH: "1 ("}),
        ("is_censored", coded("no", "yes"), {WHICH: "no ("}),
        ("alive", coded("0", "1"), {WHICH: "0 ("}),
        ("event_free", coded("False", "True"), {WHICH: "False"}),
        ("died", coded("1", ""), {"blank_event_unclear": "Censored"}),
        ("died", coded("yes", "NA"), {"blank_event_unclear": "Censored"}),
        ("died", coded("X", ""), {WHICH: "X", "blank_event_unclear": "Censored"}),
        ("censored", coded("", "1"), {WHICH: "blank"}),
        ("status", coded("1", "0", second_censored="2"), {WHICH: "1 (", OTHERS: "All"}),
        ("status", coded("1", "0", second_event="2"), {WHICH: "Any but 0"}),
        ("cause", coded("heart", "", second_event="cancer"), {WHICH: "Any but blank"}),
        ("status", coded("2", "1", second_censored=""), {WHICH: "2 (", OTHERS: "All"}),
    ],
)
def test_a_coding_gives_the_figures_of_the_plain_one(study, name, values, answers):
    plain = analysis(study, "died", HAD_IT.astype(int), {})
    found = analysis(study, name, values, dict(answers))
    unnamed = {"event_value": None, "outcome": None}
    for row, right in zip(found["estimates"], plain["estimates"], strict=True):
        assert row | unnamed == right | unnamed


def test_a_code_for_unknown_is_neither_the_event_nor_censored(study):
    values = np.where(np.arange(120) < 9, "-9", coded("1", "0"))
    found = analysis(study, "died", values, {WHICH: "1 (", OTHERS: "not known"})
    blank = analysis(study, "died", np.where(values == "-9", "", values), {})
    assert found["estimates"] == blank["estimates"]
    attrition = found["outcomes"][0]["attrition"]
    assert attrition["treated"]["analyzed"] < attrition["treated"]["matched"]


@pytest.mark.parametrize(
    ("labels", "answers"),
    [({"0": "Event", "1": "Censored"}, {}), ({"0": "Failed", "1": "Did not fail"}, {WHICH: "0, "})],
)
def test_value_labels_can_reverse_zero_and_one(study, labels, answers):
    reading = {"value_labels": {"status": labels}}
    found = analysis(study, "status", coded(0, 1), dict(answers), reading=reading)
    assert recommended(found) == recommended(analysis(study, "died", coded(1, 0), {}))
    assert found["outcomes"][0]["survival"]["event_value"] == labels["0"]


def test_the_answer_for_a_planned_time_keeps_the_plan_and_spares_other_outcomes():
    data = PEOPLE.assign(days=DAYS, pay=RNG.normal(size=120), status=coded(1, 0, None, 2))
    survival = {"event": "status", "time": "days", "horizon": 150}
    study = Study(data, SPEC | {"plan": {"primary": ["days", "pay"], "survival": survival}})
    found = answering(lambda options: study.estimate(**options), {}, {WHICH: "1 (", OTHERS: "All"})
    days, pay = found["outcomes"]
    assert (days["survival"]["horizon"], days["role"], pay["event_value"]) == (150, "primary", None)


def test_the_event_and_a_code_in_another_outcome_are_asked_about_at_once():
    pay = np.where(np.arange(120) < 6, -99, RNG.normal(50, 5, 120))
    study = Study(PEOPLE.assign(days=DAYS, pay=pay, status=coded(2, 1)), SPEC)
    survival = {"event": "status", "time": "days"}
    asked = questions_of(study.estimate, outcomes=["days", "pay"], survival=survival)
    assert [question.code for question in asked] == [WHICH, "missing_code_unclear"]


def test_a_table_of_only_those_who_had_the_event_is_asked_about(study):
    later = pd.DataFrame({"id": PEOPLE["id"], "days": DAYS, "died": 1})[HAD_IT]
    [asked] = questions_of(study.estimate, later, outcomes=["days"], survival={"event": "died"})
    assert f"no time for {sum(~HAD_IT)} rows" in asked.text
    found = study.estimate(later, outcomes=["days"], survival={"event": "died", "censored": []})
    assert "missing_outcomes" in [each["code"] for each in found["outcomes"][0]["warnings"]]


def test_rs_lung_gives_the_hazard_ratio_of_coxph(tmp_path):
    need_r("survival")
    lung = pd.read_csv(io.BytesIO(rscript("write.csv(survival::lung, row.names = FALSE)")))
    spec = {"treatment": "sex", "covariates": ["age", "ph.ecog"]}
    study = answering(lambda spec: Study(lung, spec), spec, {"treated_value_unclear": "2 ("})
    options = {"outcomes": ["time"], "survival": {"event": "status", "horizon": 700}}
    found = answering(lambda options: study.estimate(**options), options, {WHICH: "2 (165 rows)"})
    lung.assign(w=study.match.units["weight"]).query("w > 0").to_csv(tmp_path / "matched.csv")
    theirs = rscript(
        f"library(survival); d <- read.csv('{tmp_path}/matched.csv');"
        "fit <- coxph(Surv(pmin(time, 700), status == 2 & time <= 700) ~ sex, d, weights = w);"
        "cat(exp(coef(fit)))"
    )
    rows = pd.DataFrame(found["estimates"]).query("scale == 'hazard_ratio' & estimator == 'effect'")
    assert rows["estimate"].item() == pytest.approx(float(theirs), rel=1e-5)
    assert float(theirs) < 0.7


@pytest.mark.parametrize(
    ("name", "answers"),
    [
        ("event_coded_1_2", {WHICH: "2 ("}),
        ("event_column_flags_censoring", {WHICH: "0 ("}),
        ("event_word_for_censoring", {}),
        ("event_blank_when_censored", {"blank_event_unclear": "Censored"}),
        ("several_reasons_for_censoring", {OTHERS: "All are censored"}),
    ],
)
def test_an_input_gives_its_restricted_mean(name, answers):
    _, found = run_input(name, **answers)
    assert recommended(found) == pytest.approx((101.01, 57.81, 144.20), abs=0.005)


def test_an_input_whose_censored_have_no_time_is_refused():
    with pytest.raises(TableError, match=r"marks as censored\. Give each of them its length"):
        run_input("censored_have_no_time")


@pytest.mark.parametrize(
    ("values", "answers"),
    [
        (coded("relapse", "censored", "death"), {WHICH: "relapse", OTHERS: "death ("}),
        (coded("2", "1", "3"), {WHICH: "2 (", OTHERS: "3 ("}),
        (coded(1, 0, 2 + np.arange(120) % 2), {WHICH: "1 (", OTHERS: "Only 0"}),
    ],
)
def test_any_coding_of_competing_events_gives_the_same_figures(study, values, answers):
    survival = {"event": "status", "horizon": 200, "competing": [2]}
    plain = analysis(study, "status", coded(1, 0, 2), {}, survival=survival)
    assert recommended(analysis(study, "status", values, dict(answers))) == recommended(plain)


def test_a_value_has_one_meaning(study):
    survival = {"event": "status", "censored": [0, 2], "competing": [2]}
    with pytest.raises(TableError, match="cannot be both censored and competing"):
        analysis(study, "status", coded(1, 0, 2), {}, survival=survival)
