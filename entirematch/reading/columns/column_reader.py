"""Deciding what a raw column holds: numbers, yes and no, dates or levels."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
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
from entirematch.contract.wording import counted
from entirematch.reading.column_names import columns_called, find_column
from entirematch.reading.columns import levels
from entirematch.reading.columns.cells import (
    SPREADSHEET_ERRORS,
    USUAL_MISSING,
    Cells,
    Mask,
    Numbers,
    as_strings,
    as_text,
    matching,
    trimmed,
    unguarded,
)
from entirematch.reading.columns.column import (
    FEW,
    STRAY_ADVICE,
    Column,
    Use,
    assumed,
    of_levels,
    of_numbers,
)
from entirematch.reading.columns.dates import DateReader, days_of, days_since_1970
from entirematch.reading.columns.missing_codes import codes_apart
from entirematch.reading.columns.numbers import parse_numbers, read_numbers
from entirematch.reading.columns.value_labels import distinct_names, read_labelled
from entirematch.reading.faults import TableError, in_rows, listing, question, quoted, refusal
from entirematch.reading.raw_table import Options, Origin, metadata_of, origin_of, overlaid

_MISSING_AMONG_NUMBERS = r"(?i)[-+]?nan|n\.?a\.?|#?n/a|#n[av]|null"
_NUMERALS = re.compile(r"\d|inf|∞", re.I)
_PLAIN_CODE = r"-?(0|[1-9]\d{0,14})(\.\d+)?"
_WHOLE_NUMBER = r"[-+]?\d+([.,]0{0,2}|\.0+|(\.\d+)?[eE][-+]?\d+)?"
_LEADING_NUMBER = r"^['<>~≤≥]?=? ?[-+]?\d[\d.,]* ?"
_LEVELS_ADVICE = " If every value is a level of its own, list the column in `categorical`."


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
        self._real = {as_text(value) for value in self.options.get("not_missing") or ()}
        self.missing = USUAL_MISSING - self._real | {""}
        self._called = cache(partial(columns_called, raw))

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
        elif recode := self._option_for("recode", name):
            cells = recoded(name, without_guards(column), recode, self.options.get("decimal", "."))
        else:
            cells = Cells.of(name, without_guards(column), may_repeat=True)
        return cells.without(cells.among(self.missing)) if cells.is_text else cells

    def present(self, name: str) -> Cells:
        """Return the cells that `column` would read: without errors and declared missing codes."""
        cells = self.cells(name, as_typed=False)
        return cells.without(cells.among(SPREADSHEET_ERRORS) | self._declared_missing(cells))

    def is_numeric(self, name: str) -> bool:
        """Whether `reading.numeric` lists the column."""
        return any(name in self._called(key) for key in self.options.get("numeric", ()))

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
            warnings += moments.period_warnings(cells, metadata_of(self.raw, name).stata_format)
        if isinstance(column.values, pd.Categorical) and (order := self._level_order(name)):
            column = replace(column, values=levels.in_order(column.values, order))
        return replace(column, warnings=warnings + column.warnings)

    def ask_about_codes(self, column: Column, may_be_yes_no: bool = False) -> None:
        """Ask whether values such as -99, which stand apart from the others, mean missing."""
        name = column.name
        spellings = self._listed("not_missing", name)
        is_date = column.type == "date"
        real = days_of(spellings) if is_date else parse_numbers(as_array(spellings), ".")
        rows = {
            str(np.datetime64(int(code), "D")) if is_date else as_value(code): count
            for code, count in codes_apart(column, may_be_yes_no).items()
            if code not in real
        }
        if not rows:
            return
        codes = list(rows)
        shown = listing([f"{code} ({counted(count, 'row')})" for code, count in rows.items()])
        text = f"In column {quoted(name)}, does {shown} mean missing?"
        answers = {"It means missing": [], "It is a real value": codes}
        if len(codes) > 1:
            text = f"In column {quoted(name)}, do {shown} mean missing?"
            answers = {"They mean missing": [], "They are real values": codes}
            answers |= {f"Only {code} is real": [code] for code in codes}
        choices = {}
        for label, kept in answers.items():
            missing = self._adding("missing_by_column", name, [c for c in codes if c not in kept])
            choices[label] = {
                "reading": missing | self._adding("not_missing_by_column", name, kept)
            }
        raise question("missing_code_unclear", text, choices)

    def _adding(self, option: str, name: str, values: list[Any]) -> dict[str, Any]:
        """An answer's list replaces the column's list, so it repeats what that has."""
        listed = self.options.get(option, {}).get(name, ())
        return {option: {name: [*listed, *values]}} if values else {}

    def labels(self, name: str) -> dict[str, str]:
        """Return a column's value labels by their code, written as text."""
        stored = {as_text(code): label for code, label in metadata_of(self.raw, name).labels}
        return stored | (self._option_for("value_labels", name) or {})

    def _level_order(self, name: str) -> list[str]:
        metadata = metadata_of(self.raw, name)
        stored = metadata.levels if metadata.ordered else []
        order = self._option_for("level_order", name) or stored
        return [as_text(level) for level in order]

    def _option_for(self, option: str, name: str) -> Any:
        by_column = self.options.get(option, {})
        return next((value for key, value in by_column.items() if name in self._called(key)), None)

    def _moments(self, name: str, use: Use) -> DateReader:
        return DateReader(use, self.options, self._listed("missing", name))

    def _listed(self, option: str, name: str) -> list[str]:
        """What `missing` or `not_missing` lists for every column, and for this one."""
        values = list(self.options.get(option, ()))
        for key, own in self.options.get(f"{option}_by_column", {}).items():
            if name in self._called(key):
                values += own
        return [as_text(value).strip() for value in values]

    def _declared_missing(self, cells: Cells) -> Mask:
        if not (spellings := self._listed("missing", cells.name)):
            return np.zeros(len(cells.values), dtype=bool)
        codes = parse_numbers(pa.array(spellings), ".")
        decimal = self.options.get("decimal", ".")
        missing = cells.among(spellings) | np.isin(parse_numbers(cells.text, decimal), codes)
        labels = self.labels(cells.name)
        return missing | cells.among([code for code in labels if labels[code] in spellings])

    def _from_typed(self, cells: Cells, use: Use, labels: dict[str, str]) -> Column:
        if pa.types.is_temporal(cells.values.type):
            return self._moments(cells.name, use).of_days(cells, days_since_1970(cells.values))
        numbers = np.asarray(cells.values.cast(pa.float64(), safe=False))
        if labels:
            codes = parse_numbers(pa.array(list(labels)), ".").tolist()
            if np.isin(numbers, codes).any():
                by_code = dict(zip(codes, labels.values(), strict=True))
                return read_labelled(cells, numbers, by_code, use)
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
            missing &= ~cells.among(self._real)
            cells, numbers, words = cells.without(missing), numbers[~missing], words[~missing]
        if not words.any():
            if use != "number" and _are_long_keys(cells, numbers):
                return self._of_text(cells)
            warnings = assumed("number_format_assumed", cells, reading.assumption)
            warnings += _code_warnings(cells) if use == "covariate" else []
            return of_numbers(cells, numbers, use, reading.note, warnings)
        moments = self._moments(cells.name, use)
        column = moments.from_dates(cells) or moments.from_times(cells)
        return column or self._from_words(cells, numbers, use)

    def _from_words(self, cells: Cells, numbers: Numbers, use: Use) -> Column:
        """Levels, unless the column is really numbers with something in the way."""
        words = np.isnan(numbers)
        if use == "number" and words.all():
            advice = "Name a column of numbers here."
            raise cells.refusal(words, "holds text", advice)
        share = cells.counts[words].sum() / cells.counts.sum()
        are_stray = share < 0.05 or (share < 0.5 and cells.counts[words].sum() < 5)
        are_quantities = (~words).sum() > FEW or (numbers > np.floor(numbers)).sum() > 3
        if use == "number" or are_stray or (use == "covariate" and are_quantities):
            advice = STRAY_ADVICE if use == "number" else STRAY_ADVICE + _LEVELS_ADVICE
            raise cells.refusal(words, "holds numbers, except for", advice)
        if use == "covariate" and len(words) > FEW and _have_a_unit(cells):
            advice = "Keep only the numbers, or give them in `reading.recode`." + _LEVELS_ADVICE
            raise cells.refusal(words, "has numbers with a unit or a sign", advice)
        column = self._of_text(cells)
        if words.all() or use == "group":
            return column
        message = (
            f"Column {quoted(cells.name)} was read as {column.distinct} levels, because it has "
            f"words among its numbers: {cells.examples(words)}. If they mean missing, list them "
            "in `reading.missing`. If they stand for numbers, give those in `reading.recode`. If "
            "they are levels, list the column in `categorical`."
        )
        warning = StudyWarning(code="numbers_as_levels", message=message)
        return replace(column, warnings=[*column.warnings, warning])

    def _of_text(self, cells: Cells) -> Column:
        # Where nearly every row differs there are no levels to tidy, and tidying would be slow.
        is_free_text = len(cells.values) > max(len(cells.codes) / 2, 1000)
        if is_free_text:
            return of_levels(cells, cells.text.to_pylist())
        names, warnings = levels.level_names(cells, self.options.get("similar_levels"))
        return of_levels(cells, names, None, warnings)


def as_array(texts: list[str]) -> pa.Array:
    return pa.array(texts, pa.string())


def as_value(number: float) -> int | float:
    return int(number) if number.is_integer() else number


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


def _code_warnings(cells: Cells) -> list[StudyWarning]:
    padded = matching(cells.values[:1000], r"0\d+")
    if not padded.any():
        return []
    message = (
        f"Column {quoted(cells.name)} was read as a quantity, but values such as "
        f"{quoted(cells.values[int(padded.argmax())].as_py())} look like codes. If they are, list "
        "it in `categorical`."
    )
    return [StudyWarning(code="codes_as_numbers", message=message)]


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
        cells = cells.without(cells.among(reader.missing))
        missing = int((cells.codes < 0).sum())
        return asdict(ColumnReading(name, "unreadable", missing, len(cells.values), [], str(error)))
    notes = [warning.message for warning in column.warnings]
    try:
        reader.ask_about_codes(column)
    except TableError as error:
        notes += [asked.text for asked in error.questions]
    return column.document() | ({"note": " ".join(notes)} if notes else {})


def without_guards(column: pa.ChunkedArray) -> pa.Array:
    """Take off the apostrophes that our CSV downloads put before text like a formula."""
    cells = column.combine_chunks()
    is_guarded = cells.type == pa.string() and pc.any(pc.starts_with(cells, "'")).as_py()
    return unguarded(cells) if is_guarded else cells


def recoded(name: str, cells: pa.Array, recode: Mapping[str, Any], decimal: str) -> Cells:
    """Apply `reading.recode`, whose keys match a cell as text or as a number."""
    text = trimmed(as_strings(cells)).fill_null("")
    old = trimmed(pa.array(list(recode), pa.string()))
    new = pa.array([as_text(value) for value in recode.values()], pa.string())
    # 99 is also 99.0.
    numbers = parse_numbers(text, decimal if cells.type == pa.string() else ".")
    codes = pa.array(parse_numbers(old, "."))
    by_number = pc.index_in(pa.array(numbers, mask=np.isnan(numbers)), codes)
    unchanged = pa.array(np.arange(len(text), dtype=np.int32) + len(new))
    # A new value may be long, so it is not written out for each of its rows.
    positions = pc.coalesce(pc.index_in(text, old), by_number, unchanged).dictionary_encode()
    values = pa.concat_arrays([new, text]).take(positions.dictionary)
    with suppress(pa.ArrowInvalid):
        values = pc.if_else(pc.equal(values, ""), None, values).cast(cells.type)
    read = Cells.of(name, values, may_repeat=True)
    return replace(read, codes=read.codes[positions.indices.to_numpy()])
