"""Reading several arms, and stacked imputations."""

import pandas as pd
import pytest

from entirematch.reading.faults import TableError
from tests.support.tables import prepared_frame

ARMS = pd.DataFrame({"z": ["Usual", "A+", "b", "Usual"] * 5, "x": range(20)})
ORIGINAL = pd.DataFrame(
    {"unit": range(1, 7), "z": [1, 1, 0, 0, 0, 0], "x": [1, None, 3, 4, 5, None]}
)
IMPUTED = pd.concat(
    [ORIGINAL.assign(m=0), *(ORIGINAL.fillna(10 * m).assign(m=m) for m in (1, 2))],
    ignore_index=True,
)


def read(data, **spec):
    return prepared_frame(data, {"treatment": "z", "covariates": ["x"], **spec})


def substudies_of(study):
    """By name: the treated's values of x, and then the controls'."""
    table = study.table.assign(part=study.stack.members["part"])
    return {
        study.stack.layout.names[part]: (set(own.x[own.z]), set(own.x[~own.z]))
        for part, own in table.groupby("part")
    }


def test_each_arm_is_named_as_written_and_set_against_the_controls():
    members = ARMS.groupby("z")["x"].apply(set)
    assert substudies_of(read(ARMS, control_value="usual")) == {
        arm: (members[arm], members["Usual"]) for arm in ("A+", "b")
    }
    assert substudies_of(read(ARMS, control_value="Usual", population_arm="b")) == {
        arm: (members["b"], members[arm]) for arm in ("A+", "Usual")
    }


def test_two_values_are_an_ordinary_study():
    study = read(ARMS.query("z != 'b'"), control_value="A+")
    assert study.stack is None
    assert study.table["z"].sum() == 10


def test_a_tiny_arm_may_be_a_typing_error():
    study = read(ARMS.assign(z=ARMS["z"].mask(ARMS.index == 3, "Usaul")), control_value="Usual")
    assert 'The arm "Usaul" has only 1 unit, in row 4' in study.warnings[-1].message


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({}, "What are those.*control_value"),
        ({"control_value": "None"}, 'never "None".*set `control_value`'),
        ({"control_value": "b", "population_arm": "c"}, "set `population_arm`"),
        ({"control_value": "b", "treated_value": "A+"}, "every one but the controls is treated"),
    ],
)
def test_arms_that_are_not_plain_are_refused(spec, message):
    with pytest.raises(TableError, match=message):
        read(ARMS, **spec)


@pytest.mark.parametrize(
    ("draw", "unit", "rows"),
    [
        (".imp", ".id", "m >= 0"),
        (".imp", ".id", "m > 0"),
        ("_mj", "_mi", "m >= 0"),
        ("_mi_m", "_mi_id", "m >= 0"),
        ("_mi_m", "_mi_id", "m == 0 or unit in (2, 6)"),
    ],
    ids=["mice", "mice without the original", "ice", "flong", "mlong"],
)
def test_the_exports_of_mice_and_mi_give_the_same_imputations(draw, unit, rows):
    data = (
        IMPUTED.query(rows).sample(frac=1, random_state=0).rename(columns={"m": draw, "unit": unit})
    )
    study = read(data, imputation=draw)
    assert substudies_of(study) == {m: ({1, 10 * m}, {3, 4, 5, 10 * m}) for m in (1, 2)}
    assert study.spec["id"] == unit
    assert not any(column["missing"] for column in study.reading["columns"])


def test_a_treatment_that_was_imputed_may_differ():
    data = IMPUTED.assign(z=IMPUTED["z"].mask(IMPUTED.index == 2).mask(IMPUTED.index == 8, 1))
    assert [
        len(each) for each, _ in substudies_of(read(data, id="unit", imputation="m")).values()
    ] == [
        3,
        2,
    ]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (IMPUTED.drop(14), r'Unit "3" is in rows 3 and 9, but not in imputation 2'),
        (IMPUTED.drop([8, 14]), r'Unit "3" is in row 3, but not in imputation 1 and 2'),
        (
            IMPUTED.assign(z=IMPUTED["z"].mask(IMPUTED.index == 8, 1)),
            "who is treated.*rows 3, 9 and 15",
        ),
        (pd.concat([IMPUTED, IMPUTED.iloc[[7]]]), "stand in rows 8 and 19"),
        (IMPUTED.query("m < 2"), "must number from 2 to 200 imputations, .* and has 1"),
        (IMPUTED.assign(m=IMPUTED["m"].mask(IMPUTED.index == 7, 1.5)), "does not in row 8"),
    ],
)
def test_imputations_that_disagree_are_refused_with_their_rows(data, message):
    with pytest.raises(TableError, match=message):
        read(data, id="unit", imputation="m")
