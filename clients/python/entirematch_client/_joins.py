"""Joins between a frame's rows and a match's units.

A wrong join gives one unit another's weight or outcome, so an uncertain one is refused. With
cohorts, arms or imputations, the match is stacked: it has a row of the frame several times.
"""

import io
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import pandas as pd
from pandas.api import types

from entirematch_client._messages import EntirematchError
from entirematch_client._tables import cells_of

_ADVICE = "Match with `id=`, or set the ids as the index of both frames."


def in_matched_order(
    matched: pd.DataFrame, later: pd.DataFrame, used: Collection[str], wanted: Collection[str]
) -> pd.Index:
    """The position in `matched` of each row of `later`, by the index.

    An unnamed index of integers may have been reset since, so shared columns must bear it out.
    `used` are the columns of the match, and `wanted` those that will be read.
    """
    if matched.index.is_unique and later.index.is_unique:
        places = pd.Index(matched.index.get_indexer(later.index))
    elif matched.index.equals(later.index):
        places = pd.RangeIndex(len(matched))
    else:
        raise EntirematchError(f"The index repeats values, so rows cannot be joined. {_ADVICE}")
    if (places < 0).any():
        stray = later.index[places < 0].tolist()[0]
        raise EntirematchError(f"`data` has rows that were not matched, such as {stray!r}.")
    own = matched.iloc[places]
    shared = [name for name in later.columns.unique() if name in matched.columns]
    same = [name for name in shared if _same(own[name], later[name])]
    if differing := [name for name in shared if name in used and name not in same]:
        raise EntirematchError(
            f"By its index, `data` differs from the matched rows in {differing[0]!r}. {_ADVICE}"
        )
    if _names_rows(matched.index) and _names_rows(later.index):
        return places
    if set(wanted) <= set(same) or (same and not matched[same].astype(str).duplicated().any()):
        return places
    if set(used) <= set(same) and _is_scattered(own[same]):
        return places
    raise EntirematchError(
        "The match has no ids, and `data` shares too few columns with the matched rows to show "
        f"that its index still means the same rows. {_ADVICE}"
    )


def _names_rows(index: pd.Index) -> bool:
    return index.is_unique and (any(index.names) or not types.is_integer_dtype(index))


def _same(one: pd.Series, other: pd.Series) -> bool:
    one, other = (each.astype(object).where(each.notna(), None) for each in (one, other))
    return bool(one.to_numpy().tolist() == other.to_numpy().tolist())


def _is_scattered(rows: pd.DataFrame) -> bool:
    """Rows that lie together and agree in every shared column could have been sorted unseen."""
    keys = pd.util.hash_pandas_object(rows.astype(str), index=False)
    return bool(keys[keys != keys.shift(fill_value=0)].duplicated().any())


def read_text(content: bytes) -> pd.DataFrame:
    """Read a CSV file as text, since some versions of pandas round as they parse."""
    return pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False, na_values=[""])


def as_periods(values: pd.Series) -> pd.Series:
    """The service writes a period as a number, as a date such as 2024-03-01, or as the data do."""
    try:
        numbers = values.astype(float)
    except ValueError:
        are_dates = values.dropna().str.fullmatch(r"\d{4}-\d\d-\d\d").all()
        return pd.to_datetime(values, format="ISO8601") if are_dates else values
    if (numbers.dropna() % 1 != 0).any():
        return numbers
    return numbers.astype("Int64" if numbers.hasnans else "int64")


def places_of(table: pd.DataFrame, keys: Mapping[str, pd.Series]) -> Any:
    """Where each row of the service's `table`, read as text, is in the frame that has `keys`."""
    codes = [_codes(values, table[name]) for name, values in keys.items()]
    own = pd.MultiIndex.from_arrays([each for each, _ in codes])
    wanted = pd.MultiIndex.from_arrays([each for _, each in codes])
    if not own.is_unique or not wanted.isin(own).all():
        raise EntirematchError(
            f"By {' and '.join(map(repr, keys))}, the frame does not hold each matched row once. "
            "Give the frame that was matched, with those columns written as they were."
        )
    return own.get_indexer(wanted)


def _codes(own: pd.Series, written: pd.Series) -> tuple[Any, pd.Series]:
    """The same number for the same value in both. It is -2 for one that only `written` has."""
    codes, distinct = pd.factorize(own)
    cells = cells_of(pd.Series(distinct))
    texts = written.str.strip()
    known: dict[Any, int] = {}
    for code, cell in enumerate(cells):
        for spelling in _spellings(cell):
            # A spelling that two values share names neither.
            known[spelling] = -2 if spelling in known else code
    if all(map(types.is_number, cells)):
        known = {text: known.get(_number(text), -2) for text in texts.unique()}
    return codes, texts.map(known).fillna(-2).astype("int64")


def _spellings(cell: Any) -> set[Any]:
    """A file may have a date without its hour, and CSV guards what looks like a formula."""
    if not isinstance(cell, str):
        return {cell, str(cell)}
    text = cell.strip()
    guarded = text if text[:1].isalnum() else f"'{text}"
    return {text, text.removesuffix("T00:00:00"), guarded}


def _number(text: str) -> int | float | None:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return None
