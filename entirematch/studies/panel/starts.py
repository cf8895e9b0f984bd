"""The column of starts: which of its values mean never, and where the others fall."""

from dataclasses import dataclass

import numpy as np

from entirematch.arrays import Ints
from entirematch.contract.options.panel import Side
from entirematch.contract.wording import counted
from entirematch.reading.columns.cells import Cells, Mask, Numbers, matching
from entirematch.reading.columns.column import Column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.columns.dates import days_of
from entirematch.reading.faults import TableError, in_rows, listing, question, quoted, refusal
from entirematch.reading.variables.calendar import STATA_ZERO, Calendar
from entirematch.reading.variables.choices import as_typed
from entirematch.reading.variables.ids import Ids
from entirematch.reading.variables.period_names import PER_YEAR, Kind, first_days
from entirematch.reading.variables.periods import NEVER
from entirematch.reading.variables.times import Times, stata_unit

_NEVER = r"(?i)\+?inf(inity)?|∞|never([ _-]?treated)?|#?n[./]?a\.?|nan|null"
_ZERO = r"0[-0:.,/]*|(0?0[-/.]0?1|0?1/0?0)[-/.]1900|1900-01-00"  # also as Excel shows it as a date
_WORD = r"\D*"
_NEGATIVE = r"-\d+([.,]0+)?"
_NINES = r"9+([.,]0+)?"
_AFTER_ANY_YEAR = r"9999\d*([.,]0+)?"
# What a stored 0 shows as in Excel for the Mac, in Stata and SAS, and in R.
_ZERO_DATES = days_of(["1904-01-01", "1960-01-01", "1970-01-01"])
_LONG_BEFORE = 25 * 365  # days


@dataclass(frozen=True)
class Starts:
    """By unit."""

    column: Column
    values: Numbers  # in the calendar's terms
    exact: Numbers  # its step, which may lie between two. Infinite if it never starts
    between: TableError | None  # the question to ask, if some unit's step depends on the side

    def steps(self, side: Side | None) -> Ints:
        whole = np.floor(self.exact) if side == "earlier" else np.ceil(self.exact)
        return np.where(np.isposinf(whole), NEVER, whole.clip(-1, NEVER - 1)).astype(np.int64)


@dataclass(frozen=True)
class Rows:
    """The unit and the step of each of a panel's rows."""

    ids: Ids
    unit: Ints
    step: Ints


def read_starts(
    reader: ColumnReader,
    name: str,
    calendar: Calendar,
    rows: Rows,
    side: Side | None,
    may_ask: bool,
) -> Starts:
    """Unless it `may_ask`, a value that may mean never is a start, which the treatment can undo."""
    cells = reader.present(name)
    is_never, is_a_code = _not_periods(reader, cells, calendar, rows.unit)
    is_aside = is_never | is_a_code
    times = calendar.read(reader, cells.without(is_aside), cells.text.filter(is_aside).to_pylist())
    values, exact = calendar.locate(times)
    if np.isnan(exact).any():
        advice = "Write each start as the period in which it falls, or as a date."
        raise times.cells.refusal(np.isnan(exact), "has starts that span several periods", advice)
    between = None if side else _about_between(times, exact, calendar)
    if may_ask:
        is_unclear = is_a_code.copy()
        looks_odd = _unclear(times, exact, calendar)
        if _all_have(cells, ~is_never, rows.unit) and (exact <= calendar.steps[-1]).all():
            # Nobody else is never treated, so even a period such as -1 or 99 may be the code.
            is_unclear |= matching(cells.text, r"(-1|-9+|99+)([.,]0+)?")
            is_long_before = exact < -calendar.steps[-1]
            looks_odd |= is_long_before & (is_long_before.sum() == 1)
        is_unclear[cells.codes[times.cells.spread(looks_odd, False)]] = True
        never = _about_never(reader, cells, is_unclear, rows.unit)
        if faults := [fault for each in (never, between) if each for fault in each.faults]:
            raise TableError(faults)
    # A code that does not mean never stands for a start before the data.
    by_row = np.where(cells.spread(is_a_code, False), -1, times.cells.spread(exact, np.inf))
    own = _row_of_each_unit(name, by_row, cells.spread(is_never, False), rows)
    return Starts(times.column(), times.cells.spread(values, np.nan)[own], by_row[own], between)


def _not_periods(
    reader: ColumnReader, cells: Cells, calendar: Calendar, unit: Ints
) -> tuple[Mask, Mask]:
    """The values that plainly mean never, and the other words and codes that no period can be."""
    is_never = matching(cells.text, _NEVER)
    is_zero = matching(cells.text, _ZERO)
    if stata_unit(reader, cells.name):
        is_zero |= cells.among(["1960-01-01"])
    if not _may_hold_zero(calendar, has_other_never=not _all_have(cells, ~is_never, unit)):
        is_never |= is_zero
    codes = _WORD
    if calendar.kind != "number" or calendar.are_years:
        is_never |= matching(cells.text, _AFTER_ANY_YEAR)
        codes = f"{_WORD}|{_NINES}|{_NEGATIVE}|{_ZERO}"
    is_a_code = matching(cells.text, codes) & ~is_never
    if is_never.all():
        name = quoted(cells.name)
        raise refusal(f"The start {name} is 0 or empty in every row, so nobody is treated.")
    if (is_never | is_a_code).all():
        raise cells.refusal(is_a_code, "holds no periods", "Give each unit's first treated period.")
    return is_never, is_a_code


def _row_of_each_unit(name: str, starts: Numbers, says_never: Mask, rows: Rows) -> Ints:
    """One that has its start. Any other may be blank, and one before the start may say never."""
    unit = rows.unit
    is_stated = np.isfinite(starts)
    row_of = np.zeros(unit.max() + 1, dtype=np.int64)
    for among in (np.arange(len(unit)), np.flatnonzero(is_stated)):
        row_of[unit[among[::-1]]] = among[::-1]
    own = starts[row_of][unit]
    if (differs := (says_never & (rows.step >= own)) | (is_stated & (starts != own))).any():
        row = int(differs.argmax())
        raise refusal(
            f"The start {quoted(name)} varies within {named_units(rows.ids, differs)}, as between "
            f"{in_rows(sorted([row_of[unit[row]], row]))}. Give a unit's first treated period in "
            "all of its rows."
        )
    return row_of


def named_units(ids: Ids, rows: Mask) -> str:
    names = ids.values[rows].unique()
    shown = listing([quoted(name) for name in names[:5]], len(names))
    return f"unit{'s' if len(names) > 1 else ''} {shown}"


def _all_have(cells: Cells, values: Mask, unit: Ints) -> bool:
    """Whether every unit has one of these values."""
    return bool(np.bincount(unit, cells.spread(values, False)).all())


def _may_hold_zero(calendar: Calendar, has_other_never: bool) -> bool:
    """Beside periods from 1, a 0 is the usual code for never, unless something else is that."""
    if calendar.kind == "number":
        return bool(calendar.values[0] <= has_other_never)
    return bool(calendar.stata_unit and _days(calendar.kind, calendar.values)[0] <= STATA_ZERO)


def _unclear(times: Times, exact: Numbers, calendar: Calendar) -> Mask:
    """The starts that may be codes for never. An ordinary early start is not among them."""
    values = times.values
    is_early = exact < 0
    if times.kind == "number" and not calendar.are_years and calendar.kind == "number":
        is_a_code = matching(times.cells.text, f"-?{_NINES}")
        is_a_code |= (values < 0) & (calendar.values[0] >= 0)
        return (is_early & is_a_code) | (values == 0)
    days = _days(times.kind, values)
    opening = _days(calendar.kind, calendar.values)[0]
    if calendar.kind == "number" and not calendar.are_years:
        opening = days[~is_early].min(initial=np.inf)
    known = np.sort(np.append(days[is_early], opening))
    stands_apart = known[:-1][np.diff(known) > _LONG_BEFORE].max(initial=-np.inf)
    is_a_zero = np.isin(days, _ZERO_DATES) & (times.kind != "number") & (days < opening - 366)
    is_stored_zero = (days == STATA_ZERO) & bool(times.stata_unit)
    return np.asarray(is_a_zero | is_stored_zero | (days <= stands_apart))


def _days(kind: Kind, values: Numbers) -> Numbers:
    """Roughly, where the values are years."""
    if kind in PER_YEAR:
        return first_days(values, kind)
    return values if kind == "date" else (values / (100 if kind == "wave" else 1) - 1970) * 365.25


def _about_never(
    reader: ColumnReader, cells: Cells, is_unclear: Mask, unit: Ints
) -> TableError | None:
    name = cells.name
    options = reader.options_for(name)
    texts = {
        place: cells.text[place].as_py().removesuffix(" 00:00:00.000000")
        for place in np.flatnonzero(is_unclear)
    }
    places = [place for place, text in texts.items() if text not in options.listed("not_missing")]
    if not places:
        return None
    codes = [as_typed(texts[place]) for place in places]
    shown = listing([quoted(code) for code in codes])
    count = counted(len(np.unique(unit[np.isin(cells.codes, places)])), "unit")
    answers = {f"Never treated ({count})": codes, "Treated from then on": []}
    if 1 < len(codes) <= 3:
        answers |= {f"Only {code} means never": [code] for code in codes}
    choices = {
        label: options.declaring(never, [code for code in codes if code not in never])
        for label, never in answers.items()
    }
    text = f"In the start {quoted(name)}, what does {shown} mean?"
    return question("start_may_mean_never", text, choices)


def _about_between(times: Times, exact: Numbers, calendar: Calendar) -> TableError | None:
    """A row may be a moment, as a census is, or may open the span that it stands for."""
    is_between = (exact % 1 > 0) & (exact > 0) & (exact < calendar.steps[-1] + 1)
    if not is_between.any():
        return None
    place = int(is_between.argmax())
    earlier = calendar.values[np.searchsorted(calendar.steps, exact[place]) - 1]
    text = (
        f"Starts such as {quoted(times.cells.text[place].as_py())} in {quoted(times.cells.name)} "
        f"are none of the periods. Is the one before, here {quoted(calendar.label(earlier))}, "
        "already treated?"
    )
    choices = {
        "No, it ended before the start": {"panel": {"start_between": "later"}},
        "Yes, the start falls within it": {"panel": {"start_between": "earlier"}},
    }
    return question("start_between_periods", text, choices)
