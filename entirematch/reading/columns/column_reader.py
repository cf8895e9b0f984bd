"""Deciding what a raw column holds: numbers, yes and no, dates or levels."""

import re
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from entirematch.contract.documents import to_document
from entirematch.contract.results.reading import ColumnReading
from entirematch.contract.warnings import StudyWarning
from entirematch.reading.column_names import columns_called, find_column
from entirematch.reading.columns import levels, missing_codes
from entirematch.reading.columns.cells import (
    SPREADSHEET_ERRORS,
    USUAL_MISSING,
    Cells,
    Mask,
    Numbers,
    as_text,
    matching,
    unguarded,
)
from entirematch.reading.columns.column import FEW, Column, Use, of_levels, of_numbers
from entirematch.reading.columns.column_options import ColumnOptions
from entirematch.reading.columns.dates import DateReader, days_since_1970
from entirematch.reading.columns.declared import positions_in, recoded
from entirematch.reading.columns.numbers import parse_numbers, read_numbers
from entirematch.reading.columns.strays import stray_question, stray_words
from entirematch.reading.columns.value_labels import distinct_names, read_labelled
from entirematch.reading.faults import TableError, in_rows, question, quoted, refusal
from entirematch.reading.raw_table import Options, Origin, metadata_of, origin_of, overlaid

_MISSING_AMONG_NUMBERS = r"(?i)[-+]?nan|n\.?a\.?|#?n/a|#n[av]|null"
_NUMERALS = re.compile(r"\d|inf|∞", re.I)
_PLAIN_CODE = r"-?(0|[1-9]\d{0,14})(\.\d+)?"
_WHOLE_NUMBER = r"[-+]?\d+([.,]0{0,2}|\.0+|(\.\d+)?[eE][-+]?\d+)?"
_LEADING_NUMBER = r"^['<>~≤≥]?=? ?[-+]?\d[\d.,]* ?"


class ColumnReader:
    """Reads the columns of one raw table, under the upload's options and then the job's."""

    def __init__(
        self,
        raw: pa.Table,
        options: Options | None = None,
        categorical: Sequence[str] | None = None,
    ) -> None:
        """`categorical` is the job's list, or None where the request has no such option."""
        self.raw = raw
        self.categorical = categorical
        self.origin = origin_of(raw)
        self.options = overlaid(self.origin.options, options)
        self._called = cache(partial(columns_called, raw))

    def options_for(self, name: str) -> ColumnOptions:
        """Return the options that bear on a column, which also word the answers about it."""
        return ColumnOptions(name, self.options, self.categorical, self._called)

    def cells(self, name: str, as_typed: bool = True) -> Cells:
        """Return a column's cells, with the usual spellings of missing, such as NA, made missing.

        Unless `as_typed`, which ids need, `reading.recode` is applied and our formula guards come
        off.
        """
        if metadata_of(self.raw, name).nested:
            raise refusal(f"Column {quoted(name)} holds lists or objects. Give it one value a row.")
        column = self.raw[name]
        _check_decoded(name, column, self.origin)
        if as_typed:
            cells = Cells.of(name, column)
        else:
            cells = Cells.of(name, without_guards(column), may_repeat=True)
            if recode := self.options_for(name).own("recode"):
                cells = recoded(cells, recode, self.options.get("decimal"), self.raw)
        return cells.without(cells.among(self.missing_spellings(name))) if cells.is_text else cells

    def missing_spellings(self, name: str) -> frozenset[str]:
        """Return the usual spellings of missing, less those that are real in this column."""
        return USUAL_MISSING.difference(self.options_for(name).listed("not_missing")) | {""}

    def present(self, name: str) -> Cells:
        """Return the cells that `column` would read: without errors and declared missing codes."""
        cells = self.cells(name, as_typed=False)
        return cells.without(cells.among(SPREADSHEET_ERRORS) | self._declared_missing(cells))

    def is_numeric(self, name: str) -> bool:
        """Whether `reading.numeric` lists the column."""
        return self.options_for(name).is_numeric

    def column(self, name: str, use: Use = "covariate", labelled: bool = True) -> Column:
        """Read a column for this use. Without `labelled`, its value labels are ignored."""
        cells = self.cells(name, as_typed=False)
        warnings = []
        if cells.is_text and (errors := cells.among(SPREADSHEET_ERRORS)).any():
            message = f"In column {quoted(name)}, {cells.examples(errors)} counted as missing."
            warnings.append(StudyWarning(code="error_cells", message=message))
            cells = cells.without(errors)
        cells = cells.without(self._declared_missing(cells))
        is_numeric = use != "category" and self.is_numeric(name)
        labels = self.labels(name) if labelled and not is_numeric else {}
        if labels and cells.is_text and matching(cells.values, _PLAIN_CODE).all():
            cells = replace(cells, values=cells.values.cast(pa.float64()))
        if not len(cells.values):
            column = of_numbers(cells, np.empty(0), use)
        elif cells.is_text:
            column = self._from_text(cells, "number" if is_numeric else use, labels)
        else:
            column = self._from_typed(cells, use, labels)
        if use in ("covariate", "number"):
            moments = self._moments(name, use)
            if column.type == "number" and not (is_numeric or labels):
                column = moments.from_digits(cells) or column
                if use == "covariate" and column.type == "number":
                    self._ask_about_leading_zeros(cells, column)
            warnings += moments.period_warnings(cells, metadata_of(self.raw, name).stata_format)
        if isinstance(column.values, pd.Categorical) and (order := self._level_order(name)):
            column = replace(column, values=levels.in_order(column.values, order))
        return replace(column, warnings=warnings + column.warnings)

    def ask_about_codes(self, column: Column, may_be_yes_no: bool = False) -> None:
        """Ask whether values such as -99, which stand apart from the others, mean missing."""
        missing_codes.ask_about_codes(column, may_be_yes_no, self.options_for(column.name))

    def labels(self, name: str) -> dict[str, str]:
        """Return a column's value labels by their code, written as text."""
        stored = {as_text(code): label for code, label in metadata_of(self.raw, name).labels}
        return stored | (self.options_for(name).own("value_labels") or {})

    def _level_order(self, name: str) -> list[str]:
        metadata = metadata_of(self.raw, name)
        stored = metadata.levels if metadata.ordered else []
        order = self.options_for(name).own("level_order") or stored
        return [as_text(level) for level in order]

    def _moments(self, name: str, use: Use) -> DateReader:
        return DateReader(use, self.options_for(name))

    def _declared_missing(self, cells: Cells) -> Mask:
        if not (spellings := self.options_for(cells.name).listed("missing")):
            return np.zeros(len(cells.values), dtype=bool)
        labels = self.labels(cells.name)
        spellings += [code for code in labels if labels[code] in spellings]
        return positions_in(spellings, cells, self.options.get("decimal"), self.raw) >= 0

    def _ask_about_leading_zeros(self, cells: Cells, column: Column) -> None:
        """Two values give the same match either way."""
        if self.categorical is None or not cells.is_text or column.distinct <= 2:
            return
        if (padded := matching(cells.values[:1000], r"0\d+")).any():
            options = self.options_for(cells.name)
            example = quoted(cells.values[int(padded.argmax())].as_py())
            asked = f"Is column {quoted(cells.name)}, which has {example}, codes or a quantity?"
            choices = options.as_levels(f"Codes ({column.distinct:,} levels)")
            choices["A quantity"] = options.as_numbers()
            raise question("leading_zeros", asked, choices)

    def _from_typed(self, cells: Cells, use: Use, labels: dict[str, str]) -> Column:
        if pa.types.is_temporal(cells.values.type):
            return self._moments(cells.name, use).of_days(cells, days_since_1970(cells.values))
        numbers = np.asarray(cells.values.cast(pa.float64(), safe=False))
        if labels:
            codes = parse_numbers(pa.array(list(labels)), ".").tolist()
            if np.isin(numbers, codes).any():
                by_code = dict(zip(codes, labels.values(), strict=True))
                return read_labelled(cells, numbers, by_code, use, self.options_for(cells.name))
        if use != "number" and _are_long_keys(cells, numbers):
            return self._of_text(cells)
        return of_numbers(cells, numbers, use)

    def _from_text(self, cells: Cells, use: Use, labels: dict[str, str]) -> Column:
        if labels and use != "number":
            names = [labels.get(code, code) for code in cells.values.to_pylist()]
            return of_levels(cells, distinct_names(names, cells), "value labels")
        texts = cells.values.to_pylist() if len(cells.values) <= 50 else []
        if not set(texts) <= {"0", "1"} and (binary := levels.yes_or_no(texts)) is not None:
            if use == "category":
                return of_levels(cells, levels.commonest_spellings(cells, list(binary)))
            return of_numbers(cells, binary, use, "yes or true is 1")
        if metadata_of(self.raw, cells.name).factor and use != "number":
            return of_levels(cells, cells.values.to_pylist())
        # Declared levels keep their spelling, but for whole numbers: 2.0 and 2 are one level.
        if use == "category" and not matching(cells.values, _WHOLE_NUMBER).all():
            return self._of_text(cells)
        if use in ("category", "group") and _are_codes(cells):
            return self._of_text(cells)

        if texts and not _NUMERALS.search(" ".join(texts)):
            return self._from_words(cells, np.full(len(texts), np.nan), use)

        reading = read_numbers(cells, self.options.get("decimal"), self.raw)
        numbers = reading.numbers
        words = np.isnan(numbers)
        if words.any() and not words.all():
            missing = words & matching(cells.values, _MISSING_AMONG_NUMBERS)
            missing &= ~cells.among(self.options_for(cells.name).listed("not_missing"))
            cells, numbers, words = cells.without(missing), numbers[~missing], words[~missing]
        if not words.any():
            if use != "number" and _are_long_keys(cells, numbers):
                return self._of_text(cells)
            return of_numbers(cells, numbers, use, reading.note)
        moments = self._moments(cells.name, use)
        column = moments.from_dates(cells) or moments.from_times(cells)
        return column or self._from_words(cells, numbers, use)

    def _from_words(self, cells: Cells, numbers: Numbers, use: Use) -> Column:
        """Levels, unless the column is really numbers with something in the way."""
        words = np.isnan(numbers)
        if use == "number" and words.all():
            advice = "Name a column of numbers here."
            raise cells.refusal(words, "holds text", advice)
        options = self.options_for(cells.name)
        if (strays := stray_words(cells, numbers, use, options)).any():
            raise stray_question(cells, strays, "numbers", use, options)
        if use == "covariate" and len(words) > FEW and _have_a_unit(cells):
            advice = (
                "Keep only the numbers, or give them in `reading.recode`. If every value is a "
                "level of its own, list the column in `categorical`."
            )
            raise cells.refusal(words, "has numbers with a unit or a sign", advice)
        column = self._of_text(cells)
        return column if words.all() else replace(column, note="numbers and words as levels")

    def _of_text(self, cells: Cells) -> Column:
        # Where nearly every row differs there are no levels to tidy, and tidying would be slow.
        is_free_text = len(cells.values) > max(len(cells.codes) / 2, 1000)
        if is_free_text:
            return of_levels(cells, cells.text.to_pylist())
        names, warnings = levels.level_names(cells, self.options_for(cells.name))
        return of_levels(cells, names, None, warnings)


def _check_decoded(name: str, column: pa.ChunkedArray, origin: Origin) -> None:
    """A stored table may hold text that was guessed at, in which levels may have merged."""
    if not origin.guessed or column.type != pa.string():
        return
    is_guessed = pc.match_substring_regex(column, f"[{origin.guessed}]")
    if len(rows := pc.indices_nonzero(is_guessed).to_numpy()):
        raise refusal(
            f"Column {quoted(name)} has text in {in_rows(rows)} whose encoding the file does not "
            f"name. It may be {origin.encoding}. Save the file as UTF-8, or set `reading.encoding`."
        )


def _are_long_keys(cells: Cells, numbers: Numbers) -> bool:
    """Whether they are whole numbers too long for a float, which would make neighbours equal."""
    return bool(np.abs(numbers).max() >= 2**53 and matching(cells.text, r"\d+").all())


def _have_a_unit(cells: Cells) -> bool:
    """Whether they are numbers with one ending, such as 71 kg, unlike the classes 7A, 7B and 7C."""
    endings = pc.replace_substring_regex(cells.values, _LEADING_NUMBER, "")
    return len(endings.unique()) <= 2


def _are_codes(cells: Cells) -> bool:
    """Whether they are digits that would change as numbers: 007, 250.10 beside 250.1, or 1E5."""
    if matching(cells.values, r"0\d.*|\d+[eE]\d+").any():
        return True
    fractions = cells.values.filter(matching(cells.values, r"\d+[.,]\d*[1-9]\d*")).to_pylist()
    return len({text.rstrip("0") for text in fractions}) < len(fractions)


def describe(raw: pa.Table) -> dict[str, Any]:
    """Describe what an uploaded table holds, before any spec says what it is for."""
    reader = ColumnReader(raw)
    return {
        "rows": raw.num_rows,
        "columns": [_described(reader, name) for name in raw.column_names],
        "reading": reader.origin.document(),
        "warnings": [to_document(warning) for warning in reader.origin.warnings],
    }


def _described(reader: ColumnReader, name: str) -> dict[str, Any]:
    try:
        column = reader.column(find_column(reader.raw, name))
    except TableError as error:
        cells = Cells.of(name, reader.raw[name])
        cells = cells.without(cells.among(reader.missing_spellings(name)))
        missing = int((cells.codes < 0).sum())
        return asdict(
            ColumnReading(name, "unreadable", missing, len(cells.values), [], _note(error))
        )
    notes = [warning.message for warning in column.warnings]
    try:
        reader.ask_about_codes(column)
    except TableError as error:
        notes.append(_note(error))
    return column.document() | ({"note": " ".join(notes)} if notes else {})


def _note(error: TableError) -> str:
    """A question's choices are for the request that uses the column."""
    return " ".join(asked.text for asked in error.questions) or str(error)


def without_guards(column: pa.ChunkedArray) -> pa.Array:
    """Take off the apostrophes that our CSV downloads put before text like a formula."""
    cells = column.combine_chunks()
    is_guarded = cells.type == pa.string() and pc.any(pc.starts_with(cells, "'")).as_py()
    return unguarded(cells) if is_guarded else cells
