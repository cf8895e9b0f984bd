"""Periods and starts as people write them, against the same panel with its periods counted."""

import numpy as np
import pandas as pd
import pytest

from entirematch.pipeline.read_match import prepare
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import TableError
from entirematch.reading.variables.repeated_rows import RepeatedRows
from entirematch.schemas.spec import SpecSchema
from tests.support.questions import answering, merged, questions_of
from tests.support.tables import LIMITS, dta, prepared, raw_table

SPEC = {"id": "unit", "covariates": ["x"], "panel": {"time": "t", "start": "start"}}
PLAIN = (list(range(8)), [3, 5])

MONTHS = pd.period_range("2019-09", periods=8, freq="M")
QUARTERS = pd.period_range("2018Q1", periods=8, freq="Q")
WEEKS = pd.period_range("2020-12-07", periods=8, freq="W")  # 2020 has a week 53
YEARS = range(2008, 2016)
MONDAYS = WEEKS.start_time
STATA_WEEKS = [divmod(2020 * 52 + 48 + n, 52) for n in range(8)]
HALVES = [divmod(2018 * 2 + n, 2) for n in range(8)]


def each(periods, *forms):
    return [list(periods.strftime(form)) for form in forms]


def dated(first, frequency):
    return list(pd.date_range(first, periods=8, freq=frequency).strftime("%F"))


SPELLINGS = {
    "months": [
        *each(MONTHS, "%Y-%m", "%Y/%m", "%m/%Y", "%Y%m", "%Y.%m", "%YM%m", "%b-%y", "%B %Y"),
        *each(MONTHS, "%b%Y", "%Y-%b", "%Y%m%d", "%d/%m/%Y", "%m.%Y", "%m%Y"),
        [str(float(month.strftime("%m.%Y"))) for month in MONTHS],
        [f"{month.year}m{month.month}" for month in MONTHS],
        [f"{month.year}{month.month}" for month in MONTHS],
        [f"{month.year}.{month.month}" for month in MONTHS],
        [str(float(month.strftime("%Y.%m"))) for month in MONTHS],
        *(dated("2019-09-01", frequency) for frequency in ("MS", "ME", "BMS", "BME", "WOM-2TUE")),
    ],
    "quarters": [
        *each(QUARTERS, "%YQ%q", "%Y-Q%q", "Q%q %Y", "%Yq%q", "%Y%q", "%Y.%q", "%Y-%q", "%qQ%y"),
        *each(QUARTERS, "%Y Qtr %q", "CY%y Q%q"),
        [f"{10 * quarter.year + quarter.quarter:,}" for quarter in QUARTERS],
        *(dated("2018-01-01", frequency) for frequency in ("QS", "QE", "BQS", "BQE")),
    ],
    "halves": [
        [form.format(year, half + 1) for year, half in HALVES]
        for form in ("{}h{}", "H{1} {0}", "{}-S{}", "{}{}")
    ],
    "weeks": [*each(MONDAYS, "%G-W%V", "%GW%V", "%G%V", "%G-%V", "%F"), list(map(str, WEEKS))],
    "Stata's weeks": [[f"{year}w{week + 1}" for year, week in STATA_WEEKS]],
    "years": [list(map(str, YEARS)), dated("2008-01-01", "YS"), dated("2008-01-01", "BYE")],
    "school years": [
        [form.format(year, year + 1, year % 100, (year + 1) % 100) for year in YEARS]
        for form in ("{0}-{3:02}", "{0}/{3:02}", "{0}-{1}", "{2:02}/{3:02}", "SY {0}–{3:02}")
    ],
    "waves": [[f"{word}{n}" for n in range(5, 13)] for word in ("wave ", "W", "Round_", "")],
}


def panel_of(periods, starts):
    units = enumerate([*starts, 0, 0, 0])
    rows = [(unit, period, start, unit) for unit, start in units for period in periods]
    return pd.DataFrame(rows, columns=["unit", "t", "start", "x"])


def stack_of(file, spec=SPEC, **answers):
    read = answering(lambda spec: prepared(file, SpecSchema().load(spec)), spec, answers)
    assert not answers
    return read.stack


def steps_of(periods, starts, spec=SPEC, **answers):
    file = panel_of(periods, starts).iloc[::-1].to_csv(index=False)
    layout = stack_of(file, spec, **answers).layout
    return layout.steps, [cohort.start_step for cohort in layout.cohorts]


def rows_joined(repeated, periods):
    """For the job's first unit, in a later table of these periods."""
    later = ColumnReader(raw_table(pd.DataFrame({"unit": 0, "t": periods}).to_csv(index=False)))
    rows, _ = repeated.rows_in(later, "unit", np.zeros(len(periods), dtype=np.int64))
    return rows[repeated.periods["unit"] == 0].tolist()


@pytest.mark.parametrize("kind", SPELLINGS)
def test_a_start_and_a_later_table_may_be_written_as_the_periods_or_otherwise(kind):
    spellings = SPELLINGS[kind]
    for periods in spellings:
        assert steps_of(periods, [periods[3], periods[5]]) == PLAIN, periods
        stack = stack_of(panel_of(periods, [periods[3]]).to_csv(index=False))
        repeated = stack.layout.repeated_rows(SpecSchema().load(SPEC), stack.periods)
        for other in (periods, spellings[0]):
            assert rows_joined(repeated, other[::-1]) == [7, 6, 5, 4, 3, 2, 1, 0], (periods, other)
    first = spellings[0]
    stack = stack_of(panel_of(first, [first[3]]).to_csv(index=False))
    for other in spellings:
        repeated = stack.layout.repeated_rows(SpecSchema().load(SPEC), stack.periods)
        assert rows_joined(repeated, other) == PLAIN[0], other


@pytest.mark.parametrize(
    ("kind", "starts"),
    [
        ("months", ["2019-12-10", "2020-02-29"]),
        ("months", ["Dec 2019", "Feb 2020"]),
        ("months", [719, 721]),
        ("quarters", ["2018-11-15", "2019-04-01"]),
        ("quarters", ["2018-12", "2019-05"]),
        ("quarters", [20184, 20192]),
        ("quarters", [235, 237]),
        ("halves", ["2019-12-31", "2020-07-01"]),
        ("weeks", ["2021-01-03", "2021-01-13"]),
        ("Stata's weeks", ["2020-12-31", "2021-01-08"]),
        ("years", ["2011-03-15", "2013-12-31"]),
        ("years", [20110315, 20131231]),
        ("years", ["2011Q2", "2013Q4"]),
        ("years", [2011, 2013]),
        ("school years", ["2011-09-01", "2014-02-01"]),
        ("waves", [8, 10]),
    ],
)
def test_a_start_counts_from_the_period_that_it_falls_in(kind, starts):
    for periods in SPELLINGS[kind]:
        assert steps_of(periods, starts) == PLAIN, periods


def test_labels_are_the_datas_own():
    for periods, labels in [
        (["2019-20", "2020-21", "2022-23"], ["2020-21", "2021-22"]),
        (["Q3 2019", "Q4 2019", "Q2 2020"], ["Q4 2019", "2020Q1"]),
        ([20193, 20194, 20202], [20194, 20201]),
    ]:
        layout = stack_of(panel_of(periods, labels).to_csv(index=False)).layout
        assert (layout.periods, layout.names, layout.steps) == (periods, labels, [0, 1, 3])


@pytest.mark.parametrize(
    ("periods", "steps"),
    [
        (["2010-11", "2011-12", "2012-13"], [0, 1, 2]),
        (["2010-11", "2010-12", "2011-02"], [0, 1, 3]),
        (["2020-W51", "2020-W52", "2021-W01"], [0, 1, 3]),
        ([201452, 201453, 201501], [0, 1, 2]),  # the CDC's weeks
        ([202151, 202152, 202200, 202201], [0, 1, 2, 3]),  # strftime's
        ([202101, 202104, 202107, 202110, 202201], [0, 1, 2, 3, 4]),
        ([20181, 20188, 20195], [0, 1, 2]),  # days since 1960
        ([2020.25, 2020.5, 2020.75, 2021], [0, 1, 2, 3]),
        (["Dec-98", "Mar-99", "Jun-99", "Dec-99", "Mar-00"], [0, 1, 2, 4, 5]),
    ],
)
def test_the_column_as_a_whole_settles_what_it_counts(periods, steps):
    assert steps_of(periods, [periods[-1]]) == (steps, steps[-1:])


@pytest.mark.parametrize(
    ("periods", "answer", "steps"),
    [
        ([20181, 20182, 20183, 20191], "Quarters, of which the data lack 1", [0, 1, 2, 4]),
        ([20181, 20182, 20183, 20191], "Waves", [0, 1, 2, 3]),
        ([202051, 202052, 202101], "ISO", [0, 1, 3]),
        ([202051, 202052, 202101], "1 January", [0, 1, 2]),
        ([202110, 202111, 202201], "Months", [0, 1, 3]),
    ],
)
def test_codes_that_could_count_two_things_are_asked_about(periods, answer, steps):
    assert steps_of(periods, [periods[-1]], period_codes_unclear=answer) == (steps, steps[-1:])


@pytest.mark.parametrize(
    ("periods", "start"),
    [
        ([2000, 2005, 2010, 2015], 2008),
        ([2000, 2002, 2004, 2006], "2003-06-01"),
        ([1, 2, 3, 4], 2.5),
        (dated("2021-01-01", "W-FRI")[:4], "2021-01-13"),
        (["2018-10-15", "2019-10-15", "2020-10-15", "2021-10-15"], "2020-03-01"),
        (SPELLINGS["school years"][0][:4], 2010),
    ],
)
def test_a_start_between_periods_is_asked_about_unless_the_treatment_tells(periods, start):
    for answer, step in (("Yes", 1), ("No", 2)):
        assert steps_of(periods, [start], start_between_periods=answer)[1] == [step]
        data = panel_of(periods, [start])
        data["on"] = 1 * ((data["unit"] == 0) & (data.index >= step))
        stack = stack_of(data.to_csv(index=False), SPEC | {"treatment": "on"})
        assert stack.layout.cohorts[0].start_step == step


def test_both_questions_about_the_starts_come_at_once():
    file = panel_of([2000, 2005, 2010], [2008, -1]).to_csv(index=False)
    asked = questions_of(prepared, file, SpecSchema().load(SPEC))
    assert [each.code for each in asked] == ["start_may_mean_never", "start_between_periods"]


def test_units_may_differ_in_their_last_working_day():
    data = panel_of(dated("2019-01-01", "BME"), ["2019-04-10"])
    data.loc[data["unit"] == 1, "t"] = dated("2019-01-01", "ME")
    layout = stack_of(data.to_csv(index=False)).layout
    assert (layout.steps, layout.cohorts[0].controls) == (PLAIN[0], 3)


def test_the_periods_settle_the_order_of_day_and_month_in_the_starts():
    assert steps_of(*each(MONTHS, "%d/%m/%Y"), ["05/12/2019", "03/02/2020"]) == PLAIN


@pytest.mark.parametrize(
    ("display", "first"), [("%tq", 232), ("%tm", 716), ("%tw", 3168), ("%th", 116), ("%td", 20181)]
)
def test_stata_may_lack_the_display_format_of_either_column(display, first):
    data = panel_of(range(first, first + 8), [first + 3, first + 5]).astype(float)
    data = data.assign(bare_t=data["t"], bare_start=data["start"])
    raw = raw_table(dta(data, variable_format=dict.fromkeys(["t", "start"], display)))
    for time, start in (("t", "start"), ("t", "bare_start"), ("bare_t", "start")):
        spec = SpecSchema().load(SPEC | {"panel": {"time": time, "start": start}})
        stack = prepare(raw, spec, LIMITS).stack
        assert (stack.layout.steps, [each.start_step for each in stack.layout.cohorts]) == PLAIN
        assert stack.layout.never_treated == 3
        repeated = stack.layout.repeated_rows(SpecSchema().load(SPEC), stack.periods)
        assert rows_joined(repeated, range(first, first + 8)) == PLAIN[0]


def test_a_job_that_took_codes_for_numbers_joins_a_later_table_on_their_calendar():
    labels = [20183, 20184, 20191]
    periods = pd.DataFrame({"unit": 0, "step": [0, 1, 2], "time": np.array(labels, dtype=float)})
    repeated = RepeatedRows(periods, "t", "period", labels=labels)
    assert rows_joined(repeated, ["2019Q1", "2018Q4", "2018Q2"]) == [-1, 1, 0]


@pytest.mark.parametrize(
    ("periods", "start", "options", "message"),
    [
        (SPELLINGS["months"][0], 2020, {}, 'span several periods: "2020" in row 25'),
        (["2021Q1", "2021Q2", "soon"], "2021Q2", {}, 'periods, except for: "soon" in row 1'),
        (["before", "after"], "after", {}, "Write periods in one way"),
        (["Sep-29", "Sep-30", "Oct-01"], "Oct-01", {}, "days or years"),
        (["FY2019", "FY2020"], "2019-11-01", {}, "Write both in the same way"),
        ([1, 2, 3], "2020-01-01", {}, 'holds dates, such as "2020-01-01"'),
        (SPELLINGS["months"][0], 4, {}, 'look like "2019-09"'),
        ([202111, 202112], 202112, {"period": "quarter"}, "cannot hold quarters"),
    ],
)
def test_what_has_no_place_on_the_calendar_is_refused(periods, start, options, message):
    with pytest.raises(TableError, match=message):
        steps_of(periods, [start], merged(SPEC, {"panel": options}))


def test_years_of_two_digits_are_not_put_out_of_order():
    years = ["96", "97", "98", "99", "00", "01", "02", "03"]
    with pytest.raises(TableError, match="may hold years of two digits"):
        steps_of(years, ["99", "01"])
