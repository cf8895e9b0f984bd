"""Reading a panel into cohorts."""

import numpy as np
import pandas as pd
import pytest

from entirematch.reading.faults import TableError
from tests.support.questions import answering, merged, questions_of
from tests.support.tables import prepared_frame, warning_codes

STARTS = {"a": 2002, "b": 2002, "c": 2004, "d": 0, "e": 0, "f": 2000}
DATA = pd.DataFrame(
    [(unit, year, start) for unit, start in STARTS.items() for year in range(2000, 2005)],
    columns=["unit", "year", "start"],
).assign(x=lambda data: data["year"] * 100 + data.index)
IS_ON = (DATA["start"] > 0) & (DATA["year"] >= DATA["start"])


def stack(data=DATA, treatment=None, **panel):
    panel = {"time": "year", "start": None if treatment else "start", **panel}
    spec = {"id": "unit", "covariates": ["x"], "panel": panel}
    return prepared_frame(data, spec | ({"treatment": treatment} if treatment else {})).stack


def members(panel):
    """By the cohort's start: its treated, and its controls."""
    table = panel.table
    treated = table["on" if "on" in table else "start"]
    return {
        place.start_step: tuple(
            "".join(sorted(table["unit"][rows][treated[rows] == arm])) for arm in (True, False)
        )
        for place, (_, rows) in zip(panel.layout.cohorts, panel.substudies, strict=True)
    }


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {2: ("ab", "de"), 4: ("c", "de")}),
        ({"controls": "not_yet", "follow_up": 1}, {2: ("ab", "cde"), 4: ("c", "de")}),
        ({"controls": "not_yet", "follow_up": 2}, {2: ("ab", "de"), 4: ("c", "de")}),
        (
            {"controls": "not_yet", "follow_up": 1, "anticipation": 1},
            {2: ("ab", "de"), 4: ("c", "de")},
        ),
    ],
)
def test_controls_are_those_untreated_through_the_follow_up(options, expected):
    panel = stack(**options)
    assert members(panel) == expected
    assert panel.layout.left_out.treated_from_the_start == 1


def test_with_too_few_never_treated_the_default_is_not_yet():
    panel = stack(DATA[~DATA["unit"].isin(["d", "e"])])
    assert panel.layout.controls == "not_yet"
    assert members(panel) == {2: ("ab", "c")}
    assert panel.layout.follow_up == 1
    assert panel.layout.left_out.without_controls == 1


@pytest.mark.parametrize(("anticipation", "bases"), [(0, [2001, 2003]), (1, [2000, 2002])])
def test_covariates_are_read_in_the_base_period(anticipation, bases):
    panel = stack(DATA.sample(frac=1, random_state=0), anticipation=anticipation)
    assert [set(panel.table["x"][rows] // 100) for _, rows in panel.substudies] == [
        {base} for base in bases
    ]


def test_history_counts_back_from_the_base_period():
    table = stack(history={"x": 3}).table.query("unit == 'd'")
    years = table[["x", "x (1 earlier)", "x (2 earlier)"]].to_numpy() // 100
    np.testing.assert_equal(years, [[2001, 2000, np.nan], [2003, 2002, 2001]])


@pytest.mark.parametrize("spelling", [(1, 0), ("yes", "no"), ("TRUE", "FALSE")])
def test_a_treatment_that_switches_on_gives_the_same_cohorts(spelling):
    assert members(stack(DATA.assign(on=np.where(IS_ON, *spelling)), "on")) == members(stack())


@pytest.mark.parametrize("never", ["", "0", "Inf", "NA"])
@pytest.mark.parametrize(
    "written",
    [
        lambda year: f"{year}-01-01",
        lambda year: f"2020-{year - 1999:02}-01",
        lambda year: str(pd.Timestamp(2020, year - 1999, 1).date() + pd.offsets.MonthEnd())[:10],
        lambda year: str(2020 + (year - 2000) / 4),
        lambda year: str(5 * year),
    ],
    ids=["years", "months", "month ends", "quarters", "every fifth"],
)
def test_periods_may_be_written_in_many_ways(written, never):
    starts = [written(start) if start else never for start in DATA["start"]]
    data = DATA.assign(year=DATA["year"].map(written), start=starts)
    assert members(stack(data)) == members(stack())


def test_a_year_that_the_data_lack_keeps_its_place():
    panel = stack(DATA[DATA["year"] != 2003])
    assert [(each.base_period, each.start_step) for each in panel.layout.cohorts] == [
        (2001, 2),
        (2002, 4),
    ]


def spec_of(**options):
    panel = {"time": "year", "start": None if "treatment" in options else "start"}
    return merged({"id": "unit", "covariates": ["x"], "panel": panel}, options)


def answered(data, spec, **answers):
    """The study as it is read once just these questions are answered."""
    prepared = answering(lambda spec: prepared_frame(data, spec), spec, answers)
    assert not answers
    return prepared


def blank(data, rows, *columns):
    return data.assign(**{name: data[name].mask(data.eval(rows)) for name in columns})


@pytest.mark.parametrize(
    ("written", "code"),
    [
        (lambda year: year, -1),
        (lambda year: year, 99),
        (lambda year: f"{year}-Q2", "none"),
        (lambda year: year, 1900),
        (lambda year: year, 1990),
        (lambda year: year - 1999, -9),
        (lambda year: year - 2000, 0),
        (lambda year: year - 2001, -1),
        (lambda year: f"{year}-01-01", "1900-01-01"),
        (lambda year: f"{year}-01-01", "1970-01-01"),
        (lambda year: f"{year}-01-01", -1),
        (lambda year: f"31/12/{year}", "01/01/1900"),
        (lambda year: f"{year}q1", "1960q1"),
        (lambda year: f"wave {year - 2000}", "wave 0"),
    ],
)
def test_a_start_that_may_mean_never_is_asked_about(written, code):
    data = DATA.query("unit != 'f'")
    starts = [written(start) if start else code for start in data["start"]]
    data = data.assign(year=data["year"].map(written), start=starts)
    never = answered(data, spec_of(), start_may_mean_never="Never treated (2 units)").stack
    assert members(never) == members(stack())
    real = answered(data, spec_of(), start_may_mean_never="Treated from").stack
    assert members(real) == {2: ("ab", "c")}
    assert real.layout.left_out.treated_from_the_start == 2
    told = data.assign(on=1 * IS_ON)
    assert members(stack(told, "on", start="start")) == members(stack())


def test_two_such_codes_are_one_question():
    data = DATA.assign(start=DATA["unit"].map(STARTS | {"d": -1, "e": -1, "f": -2}))
    panel = answered(data, spec_of(), start_may_mean_never="Only -1").stack
    assert (panel.layout.never_treated, panel.layout.left_out.treated_from_the_start) == (2, 1)


def test_beside_periods_from_one_a_zero_is_unclear_only_if_blanks_mean_never_too():
    data = DATA.assign(year=DATA["year"] - 1999, start=(DATA["start"] - 1999).clip(lower=0))
    assert members(stack(data)) == members(stack())
    data = blank(data, "unit == 'd'", "start")
    assert answered(data, spec_of(), start_may_mean_never="Treated").stack.layout.never_treated == 1


@pytest.mark.parametrize(
    ("never", "early"), [(0, 1999), (9999, 1980), ("never", 1990), ("00/01/1900", 1999)]
)
def test_plain_codes_for_never_and_ordinary_early_starts_need_no_question(never, early):
    starts = STARTS | {"d": never, "e": never, "f": early}
    panel = stack(DATA.assign(start=DATA["unit"].map(starts)))
    assert members(panel) == members(stack())
    assert panel.layout.left_out.treated_from_the_start == 1


@pytest.mark.parametrize("on", [IS_ON, DATA["start"] > 0], ids=["now", "ever"])
def test_controls_may_have_index_dates(on):
    data = DATA.assign(on=1 * on, start=DATA["start"].replace(0, 2002))
    assert members(stack(data, "on", start="start")) == members(stack())


@pytest.mark.parametrize("before", [0, np.nan])
def test_a_start_may_be_given_only_from_then_on(before):
    data = DATA.assign(start=DATA["start"].where(IS_ON, before))
    assert members(stack(data)) == members(stack())


@pytest.mark.parametrize("start", [None, "start"])
def test_a_treatment_that_switches_off_is_asked_about(start):
    data = DATA.assign(on=1 * (IS_ON & (DATA.index != 9)))
    spec = spec_of(treatment="on", panel={"start": start})
    [asked] = questions_of(prepared_frame, data, spec)
    assert 'switches off again for unit "b", in row 10' in asked.text
    first = answered(data, spec, treatment_switches_off="first starting")
    assert members(first.stack) == members(stack())
    stayers = answered(data, spec, treatment_switches_off="leaving out 1 unit")
    assert members(stayers.stack) == {2: ("a", "de"), 4: ("c", "de")}
    assert "treatment_stops" in warning_codes(stayers)


def test_a_missing_treatment_is_asked_about_only_if_other_rows_do_not_tell_it():
    data = DATA.assign(on=1 * IS_ON)
    told = blank(data, "year == 2003 and unit in ['a', 'd']", "on")
    assert members(stack(told, "on")) == members(stack())
    untold = blank(data, "year == 2001 and unit == 'a'", "on")
    assert members(stack(untold, "on", start="start")) == members(stack())
    prepared = answered(untold, spec_of(treatment="on"), rows_unassigned="1 row")
    assert members(prepared.stack) == {2: ("b", "de"), 4: ("c", "de")}
    assert prepared.reading["rows_left_out"] == 1


def test_a_missing_cluster_is_that_of_the_units_other_rows():
    data = DATA.assign(site=DATA["unit"].str.upper())
    table = answered(blank(data, "year < 2002", "site"), spec_of(cluster="site")).table
    assert table["site"].tolist() == table["unit"].str.upper().tolist()
    lacking = blank(data, "unit == 'd'", "site")
    spec = spec_of(cluster="site", panel={"controls": "never"})
    panel = answered(lacking, spec, rows_unassigned="5 rows").stack
    assert members(panel) == {2: ("ab", "e"), 4: ("c", "e")}


def test_only_base_periods_need_a_weight():
    data = DATA.assign(w=1)
    unused = blank(data, "year not in [2001, 2003] or unit == 'f'", "w")
    assert members(answered(unused, spec_of(weights="w")).stack) == members(stack())
    with pytest.raises(TableError, match="is missing in row 2"):
        answered(blank(data, "year == 2001 and unit == 'a'", "w"), spec_of(weights="w"))


@pytest.mark.parametrize("rows", ["year == 2001", "year == 2001 and unit in ['a', 'd']"])
@pytest.mark.parametrize("also", [(), ("start",), ("start", "year")])
def test_blank_rows_are_as_absent_rows(rows, also):
    data = DATA.assign(w=1)
    spec = spec_of(weights="w")
    absent = answered(data.query(f"not ({rows})"), spec).stack
    filled = answered(blank(data, rows, "x", "w", *also), spec).stack
    assert filled.layout.cohorts == absent.layout.cohorts
    assert members(filled) == members(absent)


@pytest.mark.parametrize(("rows", "more"), [("year == 2001", {}), ("year > 0", {"note": None})])
def test_a_unit_that_lacks_only_covariates_is_matched(rows, more):
    data = DATA.assign(w=1, **more)
    spec = spec_of() | {"covariates": ["x", "w"]}
    lacking = blank(data, f"unit == 'a' and {rows}", "x", "w")
    assert members(answered(lacking, spec).stack) == members(answered(data, spec).stack)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (pd.concat([DATA, DATA.iloc[[6]]]), {}, r'same "unit" and "year" stand in rows 7 and 31'),
        (
            DATA.assign(start=DATA["start"].mask(DATA.index == 7, 2003)),
            {},
            r'varies within unit "b", as between rows 6 and 8',
        ),
        (DATA.assign(start=DATA["start"].mask(DATA.index == 9, 0)), {}, 'varies within unit "b"'),
        (
            DATA.assign(on=1 * (IS_ON | (DATA.index == 6))),
            {"treatment": "on", "start": "start"},
            r'disagrees with the start "start" in row 7',
        ),
        (
            DATA[DATA["start"] > 0],
            {"controls": "never"},
            r"3 with no eligible control \(rows 1, 2, .*set `panel.controls` to `not_yet`",
        ),
        (DATA.assign(year=DATA["year"].mask(DATA.index == 3)), {}, "no value in row 4"),
        (DATA.assign(start=0), {}, "nobody is treated"),
        (DATA.assign(unit=DATA.index), {}, "repeated cross-sections.*Average the rows"),
        (DATA.assign(unit=np.maximum(DATA.index, 1)), {}, "No treated unit has a row both"),
        (DATA.assign(year=np.nan), {}, "has no values"),
    ],
)
def test_bad_panels_are_refused_with_their_rows(data, options, message):
    with pytest.raises(TableError, match=message):
        stack(data, **options)
