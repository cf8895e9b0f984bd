"""However imputations are numbered and stacked, they give the figures of the plain stack."""

import io

import numpy as np
import pandas as pd
import pytest

from entirematch.pipeline.study import Study
from entirematch.reading.faults import TableError
from tests.support.questions import answering, recommended, run_input
from tests.support.tables import prepared

RNG = np.random.default_rng(2)
UNITS = 90
TRUE = pd.DataFrame({"id": range(101, 101 + UNITS), "z": 1 * (np.arange(UNITS) % 3 == 0)})
TRUE = TRUE.assign(age=RNG.integers(20, 60, UNITS), score=RNG.normal(size=UNITS).round(2))
TRUE["y"] = (TRUE["z"] + TRUE["score"] + RNG.normal(size=UNITS)).round(2)
LOST = RNG.random(UNITS) < 0.2
SPEC = {"treatment": "z", "covariates": ["age", "score"]}


def copies(column):
    """The original, then three imputations."""
    fills = [np.nan, *RNG.normal(size=(3, UNITS)).round(2)]
    return [TRUE.assign(**{column: TRUE[column].mask(LOST, fill)}) for fill in fills]


ORIGINAL, *COMPLETED = copies("score")
WITHOUT_Y, *WITH_Y = copies("y")


def stacked(frames, numbers, name="m"):
    return pd.concat([each.assign(**{name: m}) for each, m in zip(frames, numbers, strict=True)])


def effect(data, answers=None, later=None, **spec):
    answers = dict(answers or {})
    content = data if isinstance(data, bytes) else data.to_csv(index=False).encode()
    study = answering(lambda spec: Study(content, spec), SPEC | spec, answers)
    found = answering(
        lambda options: study.estimate(later, **options), {"outcomes": ["y"]}, answers
    )
    assert not answers
    return recommended(found)


@pytest.fixture(scope="module")
def plain():
    return effect(stacked(COMPLETED, [1, 2, 3]), id="id", imputation="m")


@pytest.mark.parametrize(
    "data",
    [
        stacked(COMPLETED, [0, 1, 2]),
        stacked([ORIGINAL, *COMPLETED], [1, 2, 3, 4]),
        stacked([*COMPLETED, ORIGINAL], [0, 1, 2, 99]),
        stacked([ORIGINAL, *COMPLETED], [0, 1, 2, 3]).reset_index(drop=True).reset_index(),
    ],
    ids=["from 0", "the original first", "the original last", "with an index of rows"],
)
@pytest.mark.parametrize("id", ["id", None])
def test_the_original_is_told_by_its_missing_values(plain, data, id):
    assert effect(data, id=id, imputation="m") == pytest.approx(plain)


def test_an_original_whose_missing_values_are_coded_is_not_pooled(plain):
    data = stacked([ORIGINAL.fillna(-99), *COMPLETED], [0, 1, 2, 3])
    answers = {"original_unclear": "The incomplete original"}
    assert effect(data, answers, id="id", imputation="m") == pytest.approx(plain)


def test_an_original_that_lacks_only_outcomes_is_found_in_the_file_or_in_a_later_one():
    right = effect(stacked(WITH_Y, [1, 2, 3]), id="id", imputation="m")
    data = stacked([WITHOUT_Y, *WITH_Y], [1, 2, 3, 4])
    assert effect(data, id="id", imputation="m") == pytest.approx(right)
    blind = data.drop(columns="y")
    with pytest.raises(TableError, match=r"Only imputation 1 lacks.*`unused_imputations`"):
        effect(blind, later=data, id="id", imputation="m")
    found = effect(blind, later=data, id="id", imputation="m", unused_imputations=[1])
    assert found == pytest.approx(right)


@pytest.mark.parametrize("name", ["Imputation_", "_Imputation_", ".imp"])
def test_a_stack_that_the_spec_does_not_name_is_asked_about(plain, name):
    data = stacked(COMPLETED, [1, 2, 3], name).drop(columns="id")
    assert effect(data, {"imputations_not_named": "Pool"}) == pytest.approx(plain)


def test_a_later_table_joins_to_a_stack_without_ids_by_one_of_its_columns(plain):
    data = stacked(COMPLETED, [1, 2, 3]).drop(columns="y")
    later = TRUE[["id", "y"]].sample(frac=1, random_state=0)
    answers = {"ids_stand_for": '"id" holds "id"'}
    assert effect(data, answers, later, imputation="m") == pytest.approx(plain)


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        ([each.sort_values(["z", "score"]) for each in COMPLETED], "in one order"),
        ([COMPLETED[0][1:], *COMPLETED[1:]], "differ in their number of rows"),
    ],
)
def test_a_stack_without_ids_must_line_up(frames, message):
    with pytest.raises(TableError, match=message):
        effect(stacked(frames, [1, 2, 3]), imputation="m")


def test_ids_that_were_mixed_up_do_not_pass_for_an_imputed_treatment():
    frames = [each.assign(id=RNG.permutation(each["id"])) for each in COMPLETED]
    with pytest.raises(TableError, match="disagree on who is treated"):
        effect(stacked(frames, [1, 2, 3]), id="id", imputation="m")


def wide(original, completed, column):
    imputed = {f"_{m}_{column}": each[column] for m, each in enumerate(completed, 1)}
    return original.assign(_mi_miss=1 * LOST, **imputed)


def test_statas_wide_style_is_stacked_from_a_file_and_refused_as_json(plain):
    data = wide(ORIGINAL, COMPLETED, "score")
    file = io.BytesIO()
    data.to_stata(file, write_index=False)
    assert effect(file.getvalue(), id="id") == pytest.approx(plain)
    assert effect(data, **Study(data, SPEC).result["provenance"]["spec"]) == pytest.approx(plain)
    with pytest.raises(TableError, match=r"wide style.*mi convert flong"):
        prepared(data.fillna(0).to_dict("list"), SPEC)


def test_an_outcome_in_the_wide_style_is_pooled_if_planned_and_else_refused():
    data = wide(WITHOUT_Y, WITH_Y, "y")
    right = effect(stacked(WITH_Y, [1, 2, 3]), id="id", imputation="m")
    assert effect(data, id="id", plan={"primary": ["y"]}) == pytest.approx(right)
    with pytest.raises(TableError, match='outcome "y" has imputations in Stata'):
        effect(data, id="id")


@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("draws_numbered_from_zero", (1.60, 0.75, 2.44)),
        ("draws_without_ids", (1.60, 0.75, 2.44)),
        ("original_numbered_as_a_draw", (1.60, 0.75, 2.44)),
        ("stata_wide_imputations", (1.60, 0.75, 2.44)),
        ("imputed_treatment_without_original", (1.49, 0.59, 2.39)),
    ],
)
def test_an_input_gives_its_pooled_effect(name, right):
    study, found = run_input(name)
    assert recommended(found) == pytest.approx(right, abs=0.005)
    codes = [warning["code"] for warning in study.result["warnings"]]
    assert ("treatment_imputed" in codes) == name.startswith("imputed_treatment")
