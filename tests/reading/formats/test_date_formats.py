"""Dates of Stata, SPSS and SAS, against Python's own calendar."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from entirematch.reading.columns.column_reader import ColumnReader
from tests.support.tables import dta, faults_of, raw_table, rows_named, sav, warning_codes, xpt

pytestmark = pytest.mark.usefixtures("without_the_child_process")

DAY, EVENING = datetime(2023, 7, 1), datetime(2023, 7, 1, 18)
DAYS = (DAY - datetime(1970, 1, 1)).days
SINCE_1960, SINCE_1582 = EVENING - datetime(1960, 1, 1), EVENING - datetime(1582, 10, 14)
FAMILIES = [
    (dta, "%td %d %tdnn/dd/CCYY %-tdMonth_dd,_CCYY %dD_m_Y", SINCE_1960.days, DAYS),
    (
        dta,
        "%tc %tC %tcDDmonCCYY_HH:MM %tcHH:MM",
        SINCE_1960 / timedelta(milliseconds=1),
        DAYS + 0.75,
    ),
    (dta, "%tcHH:MM:SS %tchh:MM_am %tcHH:MM:SS.sss", 18 * 3_600_000, 0.75),
    (dta, "%tw", 63 * 52 + 26, DAYS + 1),
    (dta, "%tm %tmMon_CCYY", 63 * 12 + 6, DAYS),
    (dta, "%tq", 63 * 4 + 2, DAYS),
    (dta, "%th", 63 * 2 + 1, DAYS),
    (dta, "%ty %tg %9.0g", 2023, 2023),
    (sav, "DATE11 ADATE10 EDATE8 JDATE7 MOYR8 QYR8 WKYR10", SINCE_1582.total_seconds(), DAYS),
    (sav, "DATETIME23.2 YMDHMS19", SINCE_1582.total_seconds(), DAYS + 0.75),
    (sav, "TIME8 DTIME11 MTIME8", 36 * 3600, 1.5),
    (sav, "WKDAY9 MONTH9 F8.2", 3, 3),
    (xpt, "DATE9. YYMMDDN8. MONYY7. WORDDATE. YYQ6. E8601DA10. NLDATE20.", SINCE_1960.days, DAYS),
    (xpt, "DATETIME20. DTDATE9. E8601DZ. NLDATM. TOD8.", SINCE_1960.total_seconds(), DAYS + 0.75),
    (xpt, "TIME8. TOD8. HHMM5. MMSS. E8601TM.", 18 * 3600, 0.75),
    (xpt, "BEST12. DOLLAR8. YEARGRP. TIMEPT.", 3, 3),
]


@pytest.mark.parametrize(("write", "formats", "stored", "read"), FAMILIES)
def test_a_format_is_told_by_its_family(write, formats, stored, read):
    by_name = {f"x{place}": display for place, display in enumerate(formats.split())}
    frame = pd.DataFrame({name: [np.nan, stored] for name in by_name})
    reader = ColumnReader(raw_table(write(frame, variable_format=by_name)))
    for name, display in by_name.items():
        np.testing.assert_array_equal(reader.column(name).values, [np.nan, read], display)


def test_a_limit_on_months_is_said_to_be_in_days():
    raw = raw_table(dta(pd.DataFrame({"x": [760.0, 761]}), variable_format={"x": "%tm"}))
    assert warning_codes(ColumnReader(raw).column("x", "number")) == ["read_as_days"]


@pytest.mark.parametrize(
    ("write", "display"),
    [(dta, "%td"), (dta, "%tm"), (dta, "%tc"), (sav, "DATE11"), (xpt, "DATE9.")],
)
def test_an_impossible_date_matters_only_where_it_is_used(write, display):
    frame = pd.DataFrame({"x": [1.0, 2, 1e15], "y": [4, 5, 6]})
    raw = raw_table(write(frame, variable_format={"x": display}))
    assert ColumnReader(raw).column("y").values.tolist() == [4, 5, 6]
    [fault] = faults_of(ColumnReader(raw).column, "x")
    assert rows_named(fault) == (3,) and '"1000000000000000"' in fault.message
    settled = ColumnReader(raw, {"missing": [10**15]}).column("x")
    assert (settled.type, settled.is_missing.tolist()) == ("date", [False, False, True])
