"""Dates and times that Stata, SPSS, SAS and R store as numbers, told by their display format."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from entirematch.reading.columns.cells import Numbers, as_strings, clock_text

_DAY = 86_400
# A `clock` shows only the time, of what may be a whole moment. A `span` may last for days.
# Stata's %ty is the year itself, and SPSS's WKDAY and MONTH count from 1, so they stay numbers.
_STATA = {
    "day": r"%-?t?d.*",
    "clock": r"%-?t[cC]([Hh]{2}|MM|mm|SS|ss|\.s+|[aA]\.?[mM]|[-_:.+ ]|!.)+",
    "moment": r"%-?t[cC].*",
    "week": r"%-?tw.*",
    "month": r"%-?tm.*",
    "quarter": r"%-?tq.*",
    "half": r"%-?th.*",
}
_SPSS = {"day": "[AEJS]?DATE|MOYR|QYR|WKYR", "moment": "DATETIME|YMDHMS", "span": "[DM]?TIME"}
_SAS = {
    "day": (
        "DATE|DAY|DOWNAME|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|JUL(DAY|IAN)|PDJUL[GI]"
        "|MON(NAME|TH|YY)|YYMON|QTRR?|WEEKDAY|(YY)?WEEK[UVW]|(WEEK|WORD)DAT[EX]|YEAR|MINGUO|NENGO"
        "|H(EB)?DATE|(B|E|IS)8601DA|NLDATE[A-Z]*|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)"
    ),
    "moment": (
        "DATETIME|(DATE|MDY)AMPM|DT(DATE|MONYY|WEEKV|WKDATX|YEAR|YYQC)|(B|E|IS)8601(D[NTXZ]|LX)"
        "|NLDATM[A-Z]*|[A-Z]{3}DFDT"
    ),
    "clock": "TOD|TIMEAMPM|NLTIM(E|AP)",
    "span": "TIME|HHMM|HOUR|MMSS|(B|E|IS)8601(T[MXZ]|LZ)",
}
_MONTHS = {"month": 1, "quarter": 3, "half": 6}
_EPOCHS = {"sav": "1582-10-14", "r": "1970-01-01"}
_FIRST, _LAST = (np.datetime64(day, "s").astype(float) for day in ("0001-01-01", "10000-01-01"))


def family_of(kind: str, display: str) -> str | None:
    """Tell what a display format shows, such as "day", or None if it is no date or time."""
    families = {"dta": _STATA, "sav": _SPSS}.get(kind, _SAS)
    name = display if kind == "dta" else display.upper().rstrip("0123456789.")
    return next((family for family, form in families.items() if re.fullmatch(form, name)), None)


def as_dates(kind: str, family: str, stored: pa.Array) -> tuple[pa.Array, pa.DataType | None]:
    """Convert stored numbers to dates.

    Times become text, and their original type is returned too.
    """
    # The bound keeps the arithmetic finite. What it changes is no date anyway.
    numbers = stored.cast(pa.float64()).to_numpy(zero_copy_only=False).clip(-1e15, 1e15)
    seconds = numbers / 1000 if kind == "dta" else numbers
    in_one_day = not ((seconds < 0) | (seconds >= _DAY)).any()
    if family == "span" or (family == "clock" and in_one_day):
        text = pa.array([clock_text(s) if s == s else None for s in seconds.tolist()], pa.string())
        return text, pa.time64("us") if in_one_day else None

    has_time = family in ("moment", "clock")
    if family == "week" or family in _MONTHS:
        seconds = _period_starts(family, numbers) * _DAY
    else:
        if not has_time:
            seconds = np.floor(numbers / _DAY if kind == "sav" else numbers) * _DAY
        seconds = seconds + np.datetime64(_EPOCHS.get(kind, "1960-01-01"), "s").astype(float)
    possible = (seconds >= _FIRST) & (seconds < _LAST) & ~np.isnan(numbers)
    whole, part = np.divmod(np.where(possible, seconds, 0), 1)
    # SPSS counts from so long ago that a double cannot hold microseconds.
    microseconds = whole.astype(np.int64) * 10**6 + np.round(part * 1e5).astype(np.int64) * 10
    dates = pa.array(microseconds, pa.timestamp("us"), mask=~possible)
    dates = dates if has_time else dates.cast(pa.date32())
    if dates.null_count == stored.null_count:
        return dates, None
    # An impossible date stays its number, which is named if the column is ever used.
    return pc.coalesce(dates.cast(pa.string()), as_strings(stored)), None


def _period_starts(family: str, periods: Numbers) -> Numbers:
    """In days since 1970. Stata counts from 1960, and gives every year 52 weeks."""
    whole = np.floor(np.nan_to_num(periods)).astype(np.int64)
    months = whole // 52 * 12 if family == "week" else whole * _MONTHS[family]
    days = (np.datetime64("1960-01") + months).astype("datetime64[D]").astype(float)
    return days + whole % 52 * 7 if family == "week" else days
