"""Data against a spec, and outcomes against a match."""

import numpy as np
import pandas as pd
import pytest

from entirematch.pipeline.read_match import prepare
from entirematch.reading.columns.column_reader import describe
from entirematch.reading.limits import Limits
from tests.support.joins import later_outcomes, own_outcomes
from tests.support.tables import LIMITS, faults_of, prepared, raw_table, rows_named, warning_codes

DATA = {
    "id": list("abcdef"),
    "treat": [1, 1, 0, 0, 0, 0],
    "age": [30, 41, 29, 35, 50, 33],
    "school": ["x", "y", "x", "y", "z", "z"],
    "town": ["p", "p", "p", "p", "q", "q"],
    "score": [0.5, 0.4, 0.3, 0.2, 0.1, 0.6],
}
SPEC = {"id": "id", "treatment": "treat", "covariates": ["age"]}


def study(columns=None, **spec):
    return prepared(DATA | (columns or {}), SPEC, **spec)


def pairs(treated="ab", control="cd", distance=(1, 2)):
    table = {"treated": list(treated), "control": list(control), "distance": list(distance)}
    return {"distance": {"metric": "supplied", "pairs": table}}


SCORED = {"propensity": {"column": "score"}}
LOGIT = SCORED | {"distance": {"caliper": {"scale": "logit"}}}
LAYERS = "design.fine_balance"


@pytest.mark.parametrize(
    ("columns", "spec", "field", "cause", "rows", "words"),
    [
        ({}, {"covariates": ["aeg"]}, "covariates", "There is no column", (), 'mean "age"?'),
        ({"AGE": [1] * 6}, {"covariates": ["Age"]}, "covariates", "could mean", (), "AGE"),
        ({}, {"covariates": ["Treat"]}, "covariates", "cannot be in", (), "treatment"),
        (
            {"treat": [2, 2, 3, 3, 3, 3]},
            {},
            "treatment",
            "marks the treated",
            (),
            "treated_value",
        ),
        ({"treat": [1] * 6}, {}, "treatment", "in every row", (), "both"),
        ({"treat": [1, 1, 0, 0, 0, 2]}, {}, "treatment", "What are those", (6,), '"2"'),
        ({"treat": [1, None, 0, 0, 0, 0]}, {}, "drop_unassigned", "left out", (2,), "row 2"),
        ({}, {"treated_value": 2}, "treated_value", "is never", (), '"0" and "1"'),
        ({"id": list("abcdea")}, {}, "id", "repeats ids", (1, 6), '"a" in row 6'),
        ({"id": [*"abcde", " "]}, {}, "id", "has no value", (6,), "row 6"),
        ({"id": [*"abcde", "1.23457E+18"]}, {}, "id", "lost digits", (6,), "as text"),
        ({"age": list("uvwxyz")}, {}, "covariates", "or free text", (), "looks like an id"),
        ({"age": [[1, 2]] * 6}, {}, "covariates", "one value a row", (), "lists"),
        ({"age": [1, 2]}, {}, "data", "Most columns have", (), '"age" has 2'),
        (
            {"score": [0.5] * 5 + [1.2]},
            SCORED,
            "propensity.column",
            "is outside",
            (6,),
            "[0",
        ),
        (
            {"score": [None] + [0.5] * 5},
            SCORED,
            "propensity.column",
            "is missing",
            (1,),
            "row 1",
        ),
        (
            {"score": [1] + [0.5] * 5},
            LOGIT,
            "propensity.column",
            "exactly 0 or 1",
            (1,),
            "logit",
        ),
        ({}, pairs(control="cz"), "distance.pairs", "not in the data", (2,), '"z"'),
        ({}, pairs(control="cb"), "distance.pairs", "not swapped", (2,), "treated units"),
        ({}, pairs("aa", "cc"), "distance.pairs", "A pair is listed", (1, 2), "more than once"),
        ({}, pairs(distance=(1, -1)), "distance.pairs", "Distances start", (2,), "negative"),
    ],
)
def test_a_fault_names_its_field_and_rows(columns, spec, field, cause, rows, words):
    [fault] = faults_of(study, columns, **spec)
    assert (fault.field, rows_named(fault)) == (field, rows)
    assert cause in fault.message and words in fault.message


def test_all_faults_come_at_once():
    faults = faults_of(
        study,
        {"id": list("aacdef"), "age": [1, 2, 3, 4, 5, "Inf"]},
        treatment="trt",
        distance={"within": {"town": 1}},
        design={"exact": ["sex"], "balance_target": {"score": 0.1}},
        reading={"numeric": ["grade"]},
    )
    causes = {
        "id": "repeats ids",
        "treatment": "There is no column",
        "covariates": "infinite",
        "distance.within": "holds text",
        "design.exact": "There is no column",
        "design.balance_target": "balance is not measured",
        "reading.numeric": "There is no column",
    }
    assert {fault.field for fault in faults} == causes.keys()
    assert all(causes[fault.field] in fault.message for fault in faults), faults


def test_layers_must_be_nested_in_names_or_in_the_data():
    for layers in ([["town"], ["school"]], [["school"], ["school", "town"]]):
        assert study(design={"fine_balance": layers}).spec["design"]["fine_balance"] == layers
    [fault] = faults_of(study, design={"fine_balance": [["school"], ["town"]]})
    assert (fault.field, rows_named(fault)) == (LAYERS, (1, 2))
    assert "does not subdivide" in fault.message


def test_unused_columns_are_never_judged():
    junk = {"a": ["Inf", 1, {"b": 2}, [], "1,234", None], "b": ["\ud800"] * 6}
    assert list(study(junk).table) == ["id", "treat", "age"]
    types = [column["type"] for column in describe(raw_table(DATA | junk))["columns"]]
    assert types[:7] == ["text", "binary", "number", "category", "category", "number", "unreadable"]


def test_the_spec_comes_back_with_real_names():
    spec = {"covariates": ["AGE ", "age"], "distance": {"within": {"Age": 2}}}
    result = study(treatment="Treat", labels={"columns": {"Age": "Years"}}, **spec)
    assert result.spec.pop("labels")["columns"] == {"age": "Years"}
    assert result.spec == SPEC | {"distance": {"within": {"age": 2}}}
    assert spec["distance"] == {"within": {"Age": 2}}


@pytest.mark.parametrize(
    ("arms", "treated_value", "labels"),
    [
        (("Yes", "no"), None, {}),
        (("TRUE", "FALSE"), None, {}),
        (("1,0", "0,0"), None, {}),
        (("yes", "no"), True, {}),
        ((True, False), "yes", {}),
        ((0, 1), 0, {}),
        ((2, 3), "2", {}),
        (("2.0", "3.0"), 2, {}),
        (("Program", "Usual care"), "program", {}),
        ((1, 0), None, {"1": "Program", "0": "Usual care"}),
        ((1, 2), None, {"1": "Yes", "2": "No"}),
        ((2, 1), "Program", {"2": "Program", "1": "Usual care"}),
        ((2, 1), 2, {"2": "Program", "1": "Usual care"}),
    ],
)
def test_who_is_treated(arms, treated_value, labels):
    column = {"treat": [arms[0]] * 2 + [arms[1]] * 4}
    result = study(column, treated_value=treated_value, reading={"value_labels": {"treat": labels}})
    assert result.table["treat"].tolist() == [True] * 2 + [False] * 4


def test_labels_that_contradict_zero_and_one_are_not_guessed_at():
    reading = {"value_labels": {"treat": {"0": "Treated", "1": "Control"}}}
    assert "marks the treated" in faults_of(study, reading=reading)[0].message


@pytest.mark.parametrize(
    ("typed", "kept"),
    [
        (["007", "7"], ["007", "7"]),
        (["1234567890123456789", "1234567890123456788"], None),
        (["1.0", "1.00"], None),
        (["a", "A"], None),
        (["-99", "12"], [-99, 12]),
    ],
)
def test_ids_stay_as_typed(typed, kept):
    content = f"id,treat,age\n{typed[0]},1,5\n{typed[1]},0,6\n"
    assert prepared(content, SPEC, reading={"missing": [-99]}).table["id"].tolist() == (
        kept or typed
    )


def test_ids_of_every_type_give_one_table_and_remember_their_type():
    numbers = [1, 2, 3, 4, 5, 10**12]
    for cast, id_type in ((int, "number"), (float, "number"), (str, "text")):
        result = study({"id": [cast(number) for number in numbers]})
        assert (result.table["id"].tolist(), result.reading["id_type"]) == (numbers, id_type)
    assert study({"id": [10**19 + n for n in numbers]}).table["id"][0] == "10000000000000000001"


def test_pairs_come_as_json_or_as_a_file_and_may_use_row_numbers():
    expected = {"treated": [1, 2], "control": [3, 6], "distance": [0.5, 2]}
    for table in (expected, raw_table("Treated;Control;Distance\n1;3;0,5\n2;6;2\n")):
        result = study(id=None, distance={"pairs": table})
        assert result.pairs.to_dict("list") == expected
        assert result.spec["distance"]["pairs"] is None


def test_levels_are_limited_by_their_use():
    limits = Limits(levels=2, group_levels=3)
    assert study(limits=limits, design={"exact": ["school"]}).table["school"].nunique() == 3
    for spec in (
        {"covariates": ["school"]},
        {"categorical": ["age"]},
        {"design": {"exact": ["age"]}},
    ):
        assert (
            "levels, and this service's limit" in faults_of(study, limits=limits, **spec)[0].message
        )


def test_a_job_inherits_its_datasets_options_but_cannot_reread_the_file():
    raw = raw_table("id;treat;age\na;1;1,234\nb;0;99\n", {"decimal": ",", "missing": [99]})
    np.testing.assert_array_equal(prepare(raw, SPEC, LIMITS).table["age"], [1.234, np.nan])
    assert prepare(raw, SPEC | {"reading": {"decimal": "."}}, LIMITS).table["age"][0] == 1234
    [fault] = faults_of(prepare, raw, SPEC | {"reading": {"delimiter": ","}}, LIMITS)
    assert fault.field == "reading.delimiter"


def test_outcomes_line_up_with_the_jobs_rows():
    ids = pd.Series(["007", "=x", "Zoe\u0308", "lost"])
    later = raw_table("Key,Passed,pay\n'=x,no,2\nnew,yes,9\nZoë,,3\n007,Yes,1\n")
    outcomes = later_outcomes(later, ["passed", "pay"], ids, "key")
    np.testing.assert_array_equal(outcomes.table["Passed"], [1, 0, np.nan, np.nan])
    np.testing.assert_array_equal(outcomes.table["pay"], [1, 2, 3, np.nan])
    assert warning_codes(outcomes) == ["unknown_ids"]
    assert own_outcomes(raw_table(DATA), ["age"]).table["age"].tolist() == DATA["age"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("id,y\n007,1\n007,2\n", "repeats ids"),
        ("id,y\nx,1\n", "none of the job's ids"),
        ("id,y\n007,good\n", "holds text"),
        ("id,y\n007,\n", "no values"),
    ],
)
def test_outcomes_that_would_mislead_are_refused(content, words):
    [fault] = faults_of(later_outcomes, raw_table(content), ["y"], pd.Series(["007", "12"]), "id")
    assert words in fault.message


def test_missing_values_in_an_exact_or_within_column_bring_a_warning():
    spec = {"design": {"exact": ["school", "town"]}, "distance": {"within": {"score": 1}}}
    result = study({"school": [None, *"yxyzz"], "score": [1, 2, None, 4, 5, 6]}, **spec)
    assert warning_codes(result) == ["gaps_in_constraint"] * 2
    assert '"score" is in `distance.within` but has no value in row 3' in str(result.warnings[1])


@pytest.mark.parametrize(
    ("own", "sent"),
    [
        *((100_000, sent) for sent in ("1e+05", "1E5", "100000.00", "100,000", "100000,0")),
        *((170_993_000_008, "1.70993000008e+11"), (150_000_000_000, "1.5e+11"), (-7, "-7.0")),
        *(("1e+05", "100000"), ("+12175550001", "12175550001"), ("＝a", "'＝a"), ("=a", "' =a")),
    ],
)
def test_other_spellings_of_an_id_join(own, sent):
    ids = pd.Series([own, type(own)(123_456_789_012)])
    outcomes = later_outcomes(raw_table(f"id\ty\n123456789012\t500\n{sent}\t0\n"), ["y"], ids)
    assert (outcomes.table["y"].tolist(), outcomes.warnings) == ([0, 500], [])


@pytest.mark.parametrize(
    ("own", "sent"),
    [
        (["12000"], "12E3"),
        (["1234570"], "1.23457e+06"),
        (["1.0", "1.00"], "1"),
        (["=a", "'=a"], "'=a"),
    ],
)
def test_a_spelling_that_may_be_another_unit_does_not_join(own, sent):
    outcomes = later_outcomes(raw_table(f"id,y\nb,2\n{sent},1\n"), ["y"], pd.Series([*own, "b"]))
    assert (outcomes.table["y"].count(), warning_codes(outcomes)) == (1, ["unknown_ids"])
