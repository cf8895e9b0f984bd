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

_NEVER = r"(?i)\+?inf(inity)?|∞|never([ _-]?treated)?"
_ZERO = r"0[-0:.,/]*"
_NEGATIVE = r"(?i)-(\d+([.,]0+)?|inf)"
_NINES = r"9{2,}([.,]0+)?|9999(99|12|-12|1231)"
# What a stored 0 shows as in Excel for the Mac, in Stata and SAS, and in R.
_ZERO_DATES = days_of(["1904-01-01", "1960-01-01", "1970-01-01"])
_LONG_BEFORE = 25 * 365  # days


@dataclass(frozen=True)
class Starts:
    """By unit."""

    column: Column
    values: Numbers  # in the calendar's terms
    exact: Numbers  # its step, which may lie between two. Infinite if it never starts
    between: TableError | None  # the question to ask, if the side decides some unit's step

    def steps(self, side: Side | None) -> Ints:
        whole = np.floor(self.exact) if side == "earlier" else np.ceil(self.exact)
        return np.where(np.isposinf(whole), NEVER, whole.clip(-1, NEVER - 1)).astype(np.int64)


def read_starts(
    reader: ColumnReader,
    name: str,
    calendar: Calendar,
    ids: Ids,
    unit: Ints,
    step: Ints,
    may_ask: bool,
) -> Starts:
    """Unless it `may_ask`, a value that may mean never is a start, which the treatment can undo."""
    cells = reader.present(name)
    is_never = matching(cells.text, _NEVER)
    is_zero = matching(cells.text, _ZERO)
    if stata_unit(reader, name):
        is_zero |= cells.among(["1960-01-01"])
    has_a_value = np.bincount(unit, cells.spread(~is_never, False)) > 0
    if not _may_hold_zero(calendar, has_other_never=not has_a_value.all()):
        is_never |= is_zero
    is_early = matching(cells.text, r"\D*") & ~is_never
    if calendar.kind != "number" or calendar.are_years:  # these cannot be periods, so are codes
        is_never |= matching(cells.text, _NINES) & ~matching(cells.text, r"9{2,3}(\D.*)?")
        is_early |= matching(cells.text, f"{_NINES}|{_NEGATIVE}|{_ZERO}") & ~is_never
    if is_never.all():
        raise refusal(f"The start {quoted(name)} is 0 or empty in every row, so nobody is treated.")
    if (is_aside := is_never | is_early).all():
        raise cells.refusal(is_early, "holds no periods", "Give each unit's first treated period.")
    times = calendar.read(reader, cells.without(is_aside), cells.text.filter(is_aside).to_pylist())
    values, exact = calendar.locate(times)
    if np.isnan(exact).any():
        advice = "Write each start as the period in which it falls, or as a date."
        raise times.cells.refusal(np.isnan(exact), "has starts that span several periods", advice)
    if may_ask:
        is_unclear = is_early.copy()
        is_unclear[cells.codes[times.cells.spread(_unclear(times, exact, calendar), False)]] = True
        _ask_about_never(reader, cells, is_unclear, unit)

    by_row = np.where(cells.spread(is_early, False), -1, times.cells.spread(exact, np.inf))
    # A row before the start may still say never, and any row may be blank.
    is_stated = np.isfinite(by_row)
    row_of = np.zeros(unit.max() + 1, dtype=np.int64)
    for rows in (np.arange(len(unit)), np.flatnonzero(is_stated)):
        row_of[unit[rows[::-1]]] = rows[::-1]
    own = by_row[row_of]
    denies = cells.spread(is_never, False) & (step >= own[unit])
    if (differs := denies | (is_stated & (by_row != own[unit]))).any():
        row = int(differs.argmax())
        raise refusal(
            f"The start {quoted(name)} varies within {named_units(ids, differs)}, as between "
            f"{in_rows(sorted([row_of[unit[row]], row]))}. Give a unit's first treated period in "
            "all of its rows."
        )
    own_values = times.cells.spread(values, np.nan)[row_of]
    return Starts(times.column(), own_values, own, _about_between(times, exact, calendar))


def named_units(ids: Ids, rows: Mask) -> str:
    names = ids.values[rows].unique()
    shown = listing([quoted(name) for name in names[:5]], len(names))
    return f"unit{'s' if len(names) > 1 else ''} {shown}"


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
        is_a_code = matching(times.cells.text, f"-?({_NINES}|9)")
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


def _ask_about_never(reader: ColumnReader, cells: Cells, is_unclear: Mask, unit: Ints) -> None:
    name = cells.name
    options = reader.options_for(name)
    places = np.flatnonzero(is_unclear & ~cells.among(options.listed("not_missing")))
    if not len(places):
        return
    codes = [as_typed(cells.text[place].as_py()) for place in places]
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
    raise question("start_may_mean_never", text, choices)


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
