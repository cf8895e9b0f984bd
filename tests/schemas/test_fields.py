"""JSON as jsonlite writes it by default."""

import pytest
from marshmallow import ValidationError

from entirematch.schemas.spec import SpecSchema
from tests.support.tables import raw_table

PLAIN = {"treatment": "t", "covariates": ["a"]}


@pytest.mark.parametrize(
    ("from_r", "plain"),
    [
        ({"treatment": ["t"], "treated_value": [2]}, {"treated_value": 2}),
        ({"covariates": "a"}, {}),
        ({"covariates": [["a"], ["b"]]}, {"covariates": ["a", "b"]}),
        ({"id": {}, "categorical": {}, "design": {}, "propensity": []}, {}),
        ({"id": [None], "design": {"max_controls": [3]}}, {"design": {"max_controls": 3}}),
        ({"distance": {"caliper": {}}}, {"distance": {"caliper": None}}),
        ({"distance": {"within": {"a": [2]}}}, {"distance": {"within": {"a": 2}}}),
        (
            {"reading": {"missing_by_column": {"a": 9}, "decimal": [","]}},
            {"reading": {"missing_by_column": {"a": [9]}, "decimal": ","}},
        ),
    ],
)
def test_r_shapes_mean_the_plain_spec(from_r, plain):
    assert SpecSchema().load(PLAIN | from_r) == SpecSchema().load(PLAIN | plain)


@pytest.mark.parametrize("wrong", [{"treatment": ["t", "u"]}, {"treated_value": [[1]]}, {"x": {}}])
def test_what_is_wrong_stays_wrong(wrong):
    with pytest.raises(ValidationError) as refused:
        SpecSchema().load(PLAIN | wrong)
    assert list(refused.value.messages) == list(wrong)


def test_rows_may_box_values_and_leave_out_missing_ones():
    rows = [{"x": [1], "_row": "a"}, {"y": ["u"], "x": "NA", "_row": "b"}, {"x": {}, "_row": "c"}]
    expected = {"x": [1, None, None], "_row": ["a", "b", "c"], "y": [None, "u", None]}
    assert raw_table(rows).to_pydict() == expected
