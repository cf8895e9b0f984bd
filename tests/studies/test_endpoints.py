"""Several times to an event, in a plan or one after another, also on one column of times."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

from entirematch.pipeline.study import Study
from entirematch.reading.faults import TableError
from tests.support.api import Api
from tests.support.questions import answering
from tests.support.reports import words

RNG = np.random.default_rng(7)
DATA = pd.DataFrame({"id": range(90), "z": np.arange(90) % 3 == 0, "x": RNG.normal(size=90)})
DATA["days"] = RNG.exponential(np.where(DATA["z"], 300, 100)).round() + 1
DATA["weeks"] = RNG.integers(1, 50, 90)
DATA["status"] = RNG.integers(0, 3, 90)
DATA["died"] = 1 * (DATA["status"] > 0)
DATA["relapsed"] = RNG.integers(0, 2, 90)
DIED = {"time": "days", "event": "died", "horizon": 150}
RELAPSED = {"time": "days", "event": "relapsed", "horizon": 150}


def planned(data=DATA, **plan):
    return Study(data, {"id": "id", "treatment": "z", "covariates": ["x"], "plan": plan})


def leading(*parts):
    """By outcome, the recommended rows of analyses, or of a job's outcomes."""
    rows = [row for part in parts for row in part["estimates"] if row["recommended"]]
    return {row["outcome"]: row for row in rows if row["subgroup"] is None}


def roles(*parts):
    return {name: row["role"] for name, row in leading(*parts).items()}


def test_a_plans_endpoints_are_each_as_if_alone_and_form_one_family():
    on_its_own = {"time": "weeks", "event": "died"}
    survival = [DIED, RELAPSED, on_its_own]
    study = planned(primary=["Days"], secondary=["weeks"], survival=survival, multiplicity="holm")
    assert [each["event"] for each in study.result["plan"]["survival"]] == [
        "died",
        "relapsed",
        "died",
    ]
    found = study.estimate(units={"days": "days"}, labels={"days": "Time"})
    assert roles(found) == {
        "days: died": "primary",
        "days: relapsed": "primary",
        "weeks": "secondary",
    }
    rows = leading(found)
    for name, endpoint in zip(rows, survival, strict=True):
        [alone] = leading(
            planned().estimate(outcomes=[endpoint["time"]], survival=endpoint)
        ).values()
        assert (rows[name]["estimate"], rows[name]["lower"]) == (alone["estimate"], alone["lower"])
    family = pd.DataFrame(rows.values()).query("role == 'primary'")
    holm = multipletests(family["p_value"], method="holm")[1]
    assert family["p_adjusted"].tolist() == pytest.approx(holm)
    assert [each["unit"] for each in found["outcomes"]] == ["days", "days", None]
    report = words(study)
    assert "Time: died" in report
    assert "Time: relapsed" in report
    assert "Not yet analyzed" not in report


def test_an_endpoint_may_have_its_own_role_and_its_event_may_come_later():
    survival = [RELAPSED | {"role": "secondary"}, DIED]
    study = planned(DATA.drop(columns="relapsed"), primary=["days"], survival=survival)
    first = study.estimate()
    assert roles(first) == {"days: died": "primary"}
    assert "plan_incomplete" in [each["code"] for each in first["warnings"]]
    assert "Not yet analyzed: “days: relapsed”" in words(study)
    study.estimate(DATA[["id", "days", "relapsed"]], outcomes=["days"], survival=RELAPSED)
    found = roles(*study.finished().outcomes())
    assert found == {"days: died": "primary", "days: relapsed": "secondary"}


def test_causes_of_one_column_are_endpoints_and_an_answer_keeps_them_all():
    cause = {"event": "status", "horizon": 150}
    survival = [cause | {"event_value": 1, "competing": [2]}, cause | {"event_value": 2}]
    study = planned(primary=["days"], survival=survival, subgroups=["relapsed"])
    answers = {"censored_or_competing": "competing"}
    found = answering(lambda options: study.estimate(**options), {}, answers)
    assert roles(found) == {"days: status = 1": "primary", "days: status = 2": "primary"}
    assert all(each["subgroups"] for each in found["outcomes"])
    either = planned().estimate(outcomes=["days"], survival=DIED)["outcomes"][0]["survival"]
    risks = [each["survival"]["treated"]["risk"] for each in found["outcomes"]]
    assert sum(risks) == pytest.approx(either["treated"]["risk"])


def test_horizons_tell_endpoints_apart_and_a_repeated_one_is_refused():
    study = planned(primary=["days"], survival=[DIED | {"horizon": 30}, DIED])
    assert list(leading(study.estimate())) == ["days: died by 30", "days: died by 150"]
    with pytest.raises(TableError, match="Two of the endpoints are the same"):
        planned(primary=["days"], survival=[DIED, DIED])


@pytest.mark.parametrize(
    ("plan", "expected"),
    [
        ({}, {"days: died": "exploratory", "days: relapsed": "exploratory"}),
        ({"primary": ["days"]}, {"days: died": "primary", "days: relapsed": "primary"}),
        (
            {"primary": ["days"], "survival": DIED},
            {"days": "primary", "days: relapsed": "exploratory"},
        ),
    ],
)
def test_a_later_analysis_replaces_only_that_of_its_own_endpoint(plan, expected):
    study = planned(**plan)
    assert list(leading(study.estimate(outcomes=["days"], survival=DIED))) == ["days"]
    study.estimate(outcomes=["days"], survival=RELAPSED)
    study.estimate(outcomes=["days"], survival=[DIED | {"horizon": 99}, RELAPSED])
    outcomes = study.finished().outcomes()
    assert roles(*outcomes) == expected
    assert [(each["survival"]["horizon"], each["analyses"]) for each in outcomes] == [
        (99, 2),
        (150, 2),
    ]
    assert words(study).count("Time until") == 2


def test_the_other_of_two_values_is_a_correction_and_another_of_three_is_an_endpoint():
    study = planned()
    for value in (0, 1):
        study.estimate(outcomes=["days"], survival=DIED, event_value=value)
    for value in (1, 2):
        survival = {"event": "status", "competing": [3 - value]}
        study.estimate(outcomes=["weeks"], survival=survival)
    names = [each["outcome"] for each in study.finished().outcomes()]
    assert names == ["days", "weeks: status = 1", "weeks: status = 2"]


@pytest.mark.parametrize("kind", ["arms", "imputations"])
def test_endpoints_with_competing_events_work_in_a_study_of_several_matches(kind):
    data = DATA.assign(z=np.array(["a", "b", "none"])[DATA["id"] % 3])
    more = {"control_value": "none", "population_arm": "a"}
    if kind == "imputations":
        data = pd.concat(DATA.assign(m=m, x=DATA["x"] + m * (DATA["id"] < 9)) for m in (1, 2))
        more = {"imputation": "m"}
    survival = [
        {"event": "status", "competing": [other], "event_value": 3 - other, "horizon": 150}
        for other in (2, 1)
    ]
    spec = {"id": "id", "treatment": "z", "covariates": ["x"], **more}
    study = Study(data, spec | {"plan": {"primary": ["days"], "survival": survival}})
    found = study.estimate()
    assert {each["outcome"]: each["survival"]["competing"] for each in found["outcomes"]} == {
        "days: status = 1": "2",
        "days: status = 2": "1",
    }
    assert all(row["lower"] < row["estimate"] < row["upper"] for row in leading(found).values())
    assert "Cause-specific" in words(study)


def test_the_service_stores_a_plans_endpoints_and_draws_each(stack):
    api = Api(stack.url)
    plan = {"primary": ["days"], "survival": [DIED, RELAPSED]}
    spec = {"treatment": "z", "covariates": ["x"], "plan": plan}
    job = api.succeeded(spec, DATA.to_csv(index=False).encode())
    stored = api.result(job)["plan"]["survival"]
    assert [each["event"] for each in stored] == ["died", "relapsed"]
    api.succeeded({}, path=job["links"]["effects"])
    names = api.table(job["links"]["estimates"])["outcome"].unique().tolist()
    assert names == ["days: died", "days: relapsed"]
    for name in names:
        plot = api.get(f"{job['links']['self']}/plots/survival.svg", params={"outcome": name})
        assert name in plot.text
