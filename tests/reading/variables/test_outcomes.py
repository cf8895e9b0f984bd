"""Outcomes of two values, and later tables as people save them."""

import numpy as np
import pandas as pd
import pytest

from tests.support.joins import later_outcomes, own_outcomes
from tests.support.questions import questions_of
from tests.support.tables import faults_of, raw_table, rows_named, warning_codes

GUESS = ["event_value_assumed"]


def read(values, event_value=None, **reading):
    table = raw_table({"y": values})
    return own_outcomes(table, ["y"], options=reading, event_value=event_value)


def labelled(*labels, first=1):
    return {"value_labels": {"y": {str(code): text for code, text in enumerate(labels, first)}}}


@pytest.mark.parametrize(
    ("yes", "no", "reading", "named", "codes"),
    [
        (1, 0, {}, "1", []),
        (True, False, {}, "1", []),
        ("Yes", "No", {}, "Yes", []),
        (2, 1, labelled("No", "Yes"), "Yes", []),
        (0, 1, labelled("Yes", "No", first=0), "Yes", []),
        (1, 0, labelled("Alive", "Dead", first=0), "Dead", []),
        (1, 2, {}, "1", GUESS),
        ("01", "02", {}, "01", GUESS),
        ("1.0", "2.0", {}, "1", GUESS),
        (1, 5, {}, "1", GUESS),
        (1, -1, {}, "1", GUESS),
        (-1, 0, {}, "-1", GUESS),
        ("Pass", "Fail", {}, "Pass", GUESS),
        ("Dead", "Survived", {}, "Dead", GUESS),
        ("Employed", "Unemployed", {}, "Employed", GUESS),
        ("Infected", "Not infected", {}, "Infected", GUESS),
        ("1. Yes", "2. No", {}, "1. Yes", GUESS),
        ("Ja", "Nein", {}, "Ja", GUESS),
        ("high", "low", {"level_order": {"y": ["low", "high"]}}, "high", GUESS),
        (1, 2, labelled("Employed", "Unemployed"), "Employed", GUESS),
        (2, 1, labelled("Not employed", "Employed"), "Employed", GUESS),
        (10, 20, {"value_labels": {"y": {"10": "Pass", "20": "Fail"}}}, "Pass", GUESS),
    ],
)
def test_two_values_are_yes_and_no(yes, no, reading, named, codes):
    values = [yes, no, None, no]
    outcomes = read(values, **reading)
    np.testing.assert_array_equal(outcomes.table["y"], [1, 0, np.nan, 0])
    assert outcomes.read["y"].event_value == named
    assert [warning.code for warning in outcomes.read["y"].warnings] == codes
    assert outcomes.warnings == []
    reversed_ = read(values, {"Y": no}, **reading)
    np.testing.assert_array_equal(reversed_.table["y"], [0, 1, np.nan, 1])
    assert reversed_.read["y"].warnings == []


@pytest.mark.parametrize(
    ("values", "reading", "codes"),
    [
        ([0, 500], {}, []),
        ([0, -500], {}, []),
        ([3, 6], {}, ["two_values_as_amount"]),
        ([1.5, 2.5], {}, []),
        ([1, 2], {"numeric": ["y"]}, []),
        ([10, 20], {}, ["two_values_as_amount"]),
        ([0, 2], {}, ["two_values_as_amount"]),
    ],
)
def test_an_amount_keeps_its_units_until_a_value_is_chosen(values, reading, codes):
    outcomes = read(values, **reading)
    assert outcomes.table["y"].tolist() == values
    assert outcomes.read["y"].event_value is None
    assert [warning.code for warning in outcomes.read["y"].warnings] == codes
    assert read(values, values[1], **reading).table["y"].tolist() == [0, 1]


def test_an_event_is_chosen_by_its_label_even_if_nobody_had_it():
    assert read([1, 2], "fail", **labelled("Pass", "Fail")).table["y"].tolist() == [0, 1]
    assert read([1, 1], "fail", **labelled("Pass", "Fail")).table["y"].tolist() == [0, 0]
    assert read(["0", "0%"]).read["y"].event_value == "1"
    assert read(["No", "No"]).read["y"].event_value == "yes"
    assert read([0, 0], 1).table["y"].tolist() == [0, 0]


def test_a_code_labelled_as_no_answer_is_no_third_value():
    outcomes = read([1, 2, 3], **labelled("Pass", "Fail", "Refused"))
    np.testing.assert_array_equal(outcomes.table["y"], [1, 0, np.nan])
    assert warning_codes(outcomes) == ["labels_as_missing"]


@pytest.mark.parametrize("answers", [(1, 0), (1, 2)])
@pytest.mark.parametrize("code", [-1, -9, 8, 9, 99, -99, 999])
def test_a_code_for_missing_among_yes_and_no_is_asked_about(answers, code):
    values = [*answers, *answers, code]
    [question] = questions_of(read, values)
    assert f"{code} (1 row)" in question.text
    np.testing.assert_array_equal(read(values, missing=[code]).table["y"], [1, 0, 1, 0, np.nan])
    assert read(values, not_missing=[code]).warnings == []


@pytest.mark.parametrize(
    ("yes", "no", "third"),
    [("Yes", "No", "Unknown"), ("Pass", "Fail", "Not known"), ("Y", "N", "9")],
)
def test_a_third_word_is_named_though_it_is_the_commonest(yes, no, third):
    values = [yes, no, third, third]
    [fault] = faults_of(read, values)
    assert f'has "{third}", in' in fault.message and fault.question
    assert rows_named(fault) == (3, 4)
    np.testing.assert_array_equal(
        read(values, **fault.question.choices[0].set["reading"]).table["y"], [1, 0, np.nan, np.nan]
    )


@pytest.mark.parametrize(
    ("values", "event_value", "words"),
    [
        (["Pass", "Fail"], "Passed", 'is never "Passed"'),
        (["Pass", "Fail"], {"z": "Pass"}, 'no column "z"'),
        (list(range(30)), 1, "30 values"),
    ],
)
def test_a_choice_that_cannot_hold_is_refused(values, event_value, words):
    [fault] = faults_of(read, values, event_value)
    assert fault.field == "event_value" and words in fault.message


def later(content, ids):
    return later_outcomes(raw_table(content), ["y"], pd.Series(ids))


@pytest.mark.parametrize(
    ("own", "sent"),
    [(["007", "012"], ["7", "12"]), ([7, 12], ["007", "012"]), (["007", "12"], ["7.0", "12.0"])],
)
def test_ids_join_without_their_leading_zeros(own, sent):
    outcomes = later(f"id,y\n{sent[1]},5.5\n{sent[0]},3\n", own)
    assert outcomes.table["y"].tolist() == [3, 5.5]
    assert warning_codes(outcomes) == ["ids_without_zeros"]


@pytest.mark.parametrize(
    ("own", "sent"),
    [(["007", "07"], ["7", "9"]), (["007", "7", "08"], ["7", "8"]), (["007"], ["7", "007"])],
)
def test_ids_that_only_their_zeros_tell_apart_are_refused(own, sent):
    [fault] = faults_of(later, f"id,y\n{sent[0]},1\n{sent[1]},2\n", own)
    assert "leading zeros" in fault.message and '"7" in row 1' in fault.message


def test_people_outside_the_study_may_repeat_and_hold_anything():
    outcomes = later("id,y\n9,Absent\n2,Fail\n9,7\n1,Pass\n", [1, 2])
    assert outcomes.table["y"].tolist() == [1, 0]
    assert warning_codes(outcomes) == ["unknown_ids"]
