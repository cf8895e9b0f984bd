"""Reading a panel into cohorts."""

import numpy as np
import pandas as pd
import pytest

from entirematch.reading.faults import TableError
from tests.support.tables import prepared_frame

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


def test_a_numbered_start_between_periods_counts_from_the_later_with_a_warning():
    data = DATA.assign(year=5 * DATA["year"], start=(5 * DATA["start"] - 2).clip(lower=0))
    assert members(stack(data)) == members(stack())
    spec = {"id": "unit", "covariates": ["x"], "panel": {"time": "year", "start": "start"}}
    warnings = {each.code: each.message for each in prepared_frame(data, spec).warnings}
    assert "10008 in row 1 counts from 10010" in warnings["start_between_periods"]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (pd.concat([DATA, DATA.iloc[[6]]]), {}, r'same "unit" and "year" stand in rows 7 and 31'),
        (
            DATA.assign(start=DATA["start"].mask(DATA.index == 7, 2003)),
            {},
            r'varies within unit "b", as between rows 6 and 8',
        ),
        (
            DATA.assign(on=1 * (IS_ON & (DATA.index != 9))),
            {"treatment": "on"},
            r'switches off again for unit "b", in row 10',
        ),
        (
            DATA[DATA["start"] > 0],
            {"controls": "never"},
            r"3 with no eligible control \(rows 1, 2, .*set panel.controls to not_yet",
        ),
        (DATA.assign(year=DATA["year"].mask(DATA.index == 3)), {}, "no value in row 4"),
        (DATA.assign(start=0), {}, "nobody is treated"),
        (DATA.assign(year=DATA["year"].astype(str) + "-01-01"), {}, "holds dates"),
    ],
)
def test_bad_panels_are_refused_with_their_rows(data, options, message):
    with pytest.raises(TableError, match=message):
        stack(data, **options)
