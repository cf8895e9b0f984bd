"""Who is treated, who is left out, and what a later table's ids stand for."""

import numpy as np
import pandas as pd
import pytest

from entirematch.pipeline.study import Study
from entirematch.reading.faults import TableError
from tests.support.kinds import study_with
from tests.support.questions import answering, questions_of, recommended, run_input

DATA, SPEC = study_with()
DATA = DATA.assign(z=DATA["z"].astype(int))


def matched(data, spec, **answers):
    content = data.to_csv(index=False).encode()
    study = answering(lambda spec: Study(content, spec), spec, answers)
    assert not answers
    return study


def estimates(study, later=None, answers=None, **options):
    answers = dict(answers or {})
    options = {"outcomes": ["y"], **options}
    found = answering(lambda options: study.estimate(later, **options), options, answers)
    assert not answers
    return found["estimates"]


@pytest.fixture(scope="module")
def plain():
    return estimates(matched(DATA, SPEC))


@pytest.mark.parametrize(
    ("coding", "answers"),
    [
        ({1: "Treated", 0: "Control"}, {}),
        ({1: 1, 0: 2}, {"treated_value_unclear": "1 ("}),
        ({1: "Site B", 0: "Site A"}, {"treated_value_unclear": "Site B"}),
        ({1: "X", 0: ""}, {"treatment_or_blank": "X"}),
        ({1: "NA", 0: 1}, {"treatment_or_blank": "A blank"}),
    ],
)
def test_a_treatment_is_read_if_it_is_plain_and_else_asked_about(plain, coding, answers):
    assert estimates(matched(DATA.assign(z=DATA["z"].map(coding)), SPEC, **answers)) == plain


def test_ids_written_with_a_point_give_the_same_figures():
    tied = DATA.round(0).assign(y=DATA["y"])
    assert estimates(matched(tied.astype({"id": float}), SPEC)) == estimates(matched(tied, SPEC))


def test_a_third_value_of_the_treatment_is_left_out_or_is_an_arm():
    data = DATA.assign(z=DATA["z"].mask(DATA["id"] % 8 == 0, 9))
    without = matched(data, SPEC, treatment_has_further_values="Leave out the 20 rows")
    assert estimates(without) == estimates(matched(data.query("z != 9"), SPEC))
    arms = matched(data, SPEC, treatment_has_further_values="controls are 0")
    assert [each["arm"] for each in arms.result["arms"]["matches"]] == ["1", "9"]


@pytest.mark.parametrize("kind", [(), ("arms",), ("imputation",)])
@pytest.mark.parametrize("id", ["id", None])
def test_rows_with_no_treatment_or_cluster_count_as_if_they_had_been_deleted(kind, id):
    data, spec = study_with(*kind, "clusters", "weights")
    data = data.reset_index(drop=True)
    spec |= {"id": id}
    gone = data["id"].isin([0, 7, 8, 50, 159])
    holes = data.assign(
        z=data["z"].mask(data["id"].isin([0, 7, 8])),
        site=data["site"].mask(data["id"].isin([8, 50, 159])),
        w=data["w"].mask(data["id"] == 7),
    )
    study = matched(holes, spec, rows_unassigned=f"Leave out {gone.sum()} rows")
    right = matched(data[~gone], spec)
    assert study.result["summary"] == right.result["summary"]
    assert study.result["reading"]["rows_left_out"] == gone.sum()
    assert "rows_left_out" in [warning["code"] for warning in study.result["warnings"]]
    assert estimates(study, by="side") == estimates(right, by="side")
    if id:
        later = data[["id", "y"]].drop_duplicates("id")[::-1]
        assert estimates(study, later) == estimates(right, later)
    else:
        assert not set(study.match.units["id"]) & set(np.flatnonzero(gone) + 1)


def test_a_group_cannot_be_left_out_whole():
    data = DATA.assign(site=DATA["site"].mask(DATA["z"] == 1))
    with pytest.raises(TableError, match="missing for a whole group"):
        Study(data, SPEC | {"cluster": "site", "drop_unassigned": True})


def test_units_with_no_cluster_can_be_left_out_of_an_analysis():
    gone = DATA["id"] % 16 == 3
    study = matched(DATA.assign(site=DATA["site"].mask(gone)), SPEC)
    found = estimates(study, answers={"rows_unassigned": "10 rows"}, cluster="site")
    assert found == estimates(study, DATA.loc[~gone, ["id", "y", "site"]], cluster="site")


SHUFFLED = DATA.assign(pupil=np.random.default_rng(1).permutation(len(DATA)) + 1).drop(columns="id")
NO_IDS = SPEC | {"id": None}


@pytest.mark.parametrize("name", ["id", "pupil", "Pupil number"])
def test_a_later_table_for_a_job_without_ids_is_asked_about(name):
    study = matched(SHUFFLED, NO_IDS)
    right = estimates(study)
    by_pupil = pd.DataFrame({name: SHUFFLED["pupil"], "y": DATA["y"]})[::-1]
    assert estimates(study, by_pupil, {"ids_stand_for": 'holds "pupil"'}) == right
    by_row = pd.DataFrame({name: DATA.index + 1, "y": DATA["y"]})[::-1]
    assert estimates(study, by_row, {"ids_stand_for": "row numbers"}) == right


def test_a_column_that_counts_the_rows_in_both_tables_needs_no_question():
    data = DATA.assign(id=DATA.index + 1)
    study = matched(data, NO_IDS)
    assert estimates(study, data[["id", "y"]][::-1]) == estimates(study)


def test_ids_that_the_job_never_had_are_refused():
    later = pd.DataFrame({"id": DATA.index + 5000, "y": DATA["y"]})
    with pytest.raises(TableError, match="match again with them as `id`"):
        estimates(matched(SHUFFLED, NO_IDS), later)


def test_a_later_tables_own_name_for_the_id_is_asked_for_with_its_other_questions(plain):
    study = matched(DATA, SPEC)
    later = DATA[["site", "id", "y"]].rename(columns={"id": "Person"})
    assert estimates(study, later, {"id_column_unclear": "Person"}) == plain
    coded = later.assign(y=later["y"].mask(later["site"] == 0, -99))
    asked = questions_of(study.estimate, coded, outcomes=["y"])
    assert [question.code for question in asked] == ["id_column_unclear", "missing_code_unclear"]


def test_a_later_tables_codes_for_missing_are_not_those_of_the_jobs_own():
    data = DATA.assign(own=DATA["y"].mask(DATA["id"] < 5, 77).mask(DATA["id"] == 9, -5))
    spec = SPEC | {"plan": {"primary": ["own", "new"]}, "reading": {"missing": [77]}}
    study = matched(data, spec)
    later = DATA[["id"]].assign(new=DATA["y"])
    both = study.estimate(later, reading={"missing": [-5]})["outcomes"][0]
    assert both["attrition"] == study.estimate(outcomes=["own"])["outcomes"][0]["attrition"]


def test_the_input_whose_ids_look_like_row_numbers_gives_its_effect():
    _, found = run_input("later_ids_taken_for_rows", ids_stand_for="pupil_id")
    assert recommended(found)[0] == pytest.approx(4.6, abs=0.05)
