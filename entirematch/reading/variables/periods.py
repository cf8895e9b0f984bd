"""Periods numbered in steps, so that cohorts can be lined up by event time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from entirematch.arrays import Ints
from entirematch.contract.options.panel import Side
from entirematch.reading.columns.cells import Numbers
from entirematch.reading.faults import in_rows, quoted, refusal
from entirematch.reading.variables.period_names import as_dates

NEVER = 2**30  # the step of a start that does not come
_CLOSE = 1e-3  # of a step, for quarters or months written as fractions of a year
_WEEK = 7


def check_one_row_each(
    unit: Ints, step: Ints, id_name: str, time_name: str, noun: str = "period"
) -> None:
    """Refuse two rows for one unit and period. Rows whose unit or step is -1 are passed over."""
    pairs = pd.DataFrame({"unit": unit, "step": step})
    repeated = pairs.duplicated(keep=False).to_numpy() & (unit >= 0) & (step >= 0)
    if repeated.any():
        first = int(repeated.argmax())
        twins = np.flatnonzero((unit == unit[first]) & (step == step[first]))
        more = int(repeated.sum()) - len(twins)
        raise refusal(
            f"The same {quoted(id_name)} and {quoted(time_name)} stand in {in_rows(twins)}"
            f"{f', and {more:,} more rows repeat others' if more else ''}. Give each unit one row "
            f"a {noun}{', by averaging if need be' if noun == 'period' else ''}."
        )


def open_months(days: Numbers) -> bool:
    """Whether each lies in the first week of its month, as a first working day does."""
    return bool(np.all(as_dates(days).day <= _WEEK))


def close_months(days: Numbers) -> bool:
    dates = as_dates(days)
    return bool(np.all(dates.days_in_month - dates.day < _WEEK))


def months_of(days: Numbers) -> Numbers:
    return np.asarray(as_dates(days).asfreq("M").asi8, dtype=float)


@dataclass(frozen=True)
class Periods:
    """Distinct numbers or days, and the whole-number step of each on the time axis."""

    values: Numbers  # in order
    are_dates: bool

    @cached_property
    def steps(self) -> Ints:
        """Even spacing is kept where some are absent; otherwise they count 1 each."""
        return self.exact_steps(self.values).astype(np.int64)

    def exact_steps(self, times: Numbers) -> Numbers:
        """Where each time lies on the axis: at a whole step, or between two."""
        own = self._scaled(self.values)
        times = self._scaled(times)
        is_a_period = np.isin(times, own)
        if self.stride is None:
            later = np.searchsorted(own, times)
            return np.where(is_a_period | (later == len(own)), later, later - 0.5)
        exact = (times - own[0]) / self.stride
        # A fraction such as 2003.08 is a period's own value, however it was rounded.
        is_whole = is_a_period | (np.abs(exact - np.rint(exact)) < _CLOSE)
        return np.where(is_whole, np.rint(exact), exact)

    @cached_property
    def are_months(self) -> bool:
        """Whether they are dates that stand for their months, being at the same point of each."""
        if not self.are_dates or not np.diff(months_of(self.values)).all():
            return False
        return close_months(self.values) or bool(np.ptp(as_dates(self.values).day) < _WEEK)

    @cached_property
    def stride(self) -> float | None:
        """In months, days or numbers. None unless the periods fill half of an even grid."""
        spacing = np.diff(self._scaled(self.values))
        stride = float(spacing.min())
        if np.all(spacing == np.floor(spacing)) and spacing.max() < 2**53:
            stride = float(np.gcd.reduce(spacing.astype(np.int64)))
        multiples = np.rint(spacing / stride)
        is_even = np.allclose(spacing / stride, multiples, rtol=0, atol=0.05)
        if not is_even or multiples.sum() + 1 > 2 * len(self.values):
            return None
        return float(spacing.sum() / multiples.sum())

    def side_of_dates(self) -> Side | None:
        """The row that a day between two belongs to, if the dates plainly open or close periods."""
        if not self.are_months:
            are_mondays = np.all(as_dates(self.values).day_of_week == 0)
            return "earlier" if self.stride == 1 or (self.stride == _WEEK and are_mondays) else None
        if close_months(self.values):
            return "later"
        if self.stride not in (2, 3, 4, 6, 12) or not open_months(self.values):
            return None
        return None if months_of(self.values)[0] % self.stride else "earlier"

    def _scaled(self, times: Numbers) -> Numbers:
        return months_of(times) if self.are_months else times
