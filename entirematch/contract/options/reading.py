"""Options that settle how a table is read, and what its columns are called."""

from collections.abc import Mapping
from typing import Annotated, Literal

from entirematch.contract.declaring import Within, option, record
from entirematch.contract.options.types import (
    FEW_LABELS,
    FEW_VALUES,
    LABEL_FOR_EACH,
    Cell,
    Cells,
    Column,
    Columns,
    Directions,
    Label,
    Labels,
    Units,
)

Word = Annotated[str, Within(1, None, "Give a label that is not empty.")]
Year = Annotated[int, Within(1000, 9000, "Give a year from {min} to {max}.")]


@record
class ReadingSpec:
    """Needed only where a file is ambiguous; the answer to a question then sets one."""

    encoding: Annotated[str, Within(1, 40, "A name has {min} to {max} characters.")] | None = (
        option(
            "The character set of a text, Stata, SPSS, SAS or R file.", "windows-1251", default=None
        )
    )
    delimiter: Literal[",", ";", "\t", "|", " ", ":", "~", "^"] | None = option(
        "What separates the fields of a text file.", ";", default=None
    )
    sheet: str | None = option(
        "The worksheet, or the data frame of an .RData file, to read.", "Students", default=None
    )
    header_row: Annotated[int, Within(1, 1000, "Give a row from {min} to {max}.")] | None = option(
        "The line or worksheet row that holds the column names, from 1.", 3, default=None
    )
    header_rows: Annotated[int, Within(1, 2, "Give {min} or {max}.")] | None = option(
        "How many rows the column names take.", 2, default=None
    )
    decimal: Literal[".", ","] | None = option(
        "The decimal mark of numbers such as 1.234, in a column that shows none.", ",", default=None
    )
    date_order: Literal["dmy", "mdy"] | None = option(
        "Whether 01/02/2024 has the day or the month first.", "dmy", default=None
    )
    swapped_dates: Literal["swap", "keep"] | None = option(
        "Whether to swap back day and month where a spreadsheet converted only part of a "
        "column to dates.",
        "swap",
        default=None,
    )
    first_year: Mapping[Column, Year] = option(
        "The earliest year that two digits may stand for, by column of dates.",
        {"born": 1925},
        default={},
    )
    missing: Cells = option(
        "Further values that mean missing, in any column but the id.", [-99], default=()
    )
    missing_by_column: Mapping[Column, Cells] = option(
        "Further values that mean missing in one column.", {"age": [99]}, default={}
    )
    not_missing: Cells = option(
        "Usual spellings or codes of missing that are real here.", ["NA"], default=()
    )
    not_missing_by_column: Mapping[Column, Cells] = option(
        "Values that look like codes for missing, but are real in one column.",
        {"age": [99]},
        default={},
    )
    value_labels: Mapping[Column, Mapping[str, Word]] = option(
        "Value labels for formats that have none, by column and code. They are read as a "
        "Stata or SPSS file's are.",
        {"region": {"1": "North", "2": "South"}},
        default={},
    )
    recode: Mapping[Column, Annotated[Mapping[str, Cell | None], FEW_VALUES]] = option(
        "What to read in place of a cell, by column. Write it as the column's other cells are.",
        {"passed": {">95%": "97.5%"}},
        default={},
    )
    level_order: Mapping[Column, Cells] = option(
        "The order in which to list a column's levels. Default: that of an ordered factor in "
        "the file, or else sorted.",
        {"risk": ["low", "medium", "high"]},
        default={},
    )
    numeric: Columns = option(
        "Columns to read as numbers, whatever their labels or looks.", ["educ"], default=()
    )
    similar_levels: Literal["merge", "keep"] | None = option(
        "What to do with levels that differ only in letter case, width or a final period. "
        "By default words are merged, with a warning, and short codes are asked about.",
        "keep",
        default=None,
    )


@record
class LabelsSpec:
    """What reports call the treatment, the groups, the columns and the outcomes."""

    treatment: Label | None = option(
        "The treatment. Default: the label of its column.", "Job training", default=None
    )
    treated: Label | None = option(
        "The treated group. Default: its value label.", "Trainees", default=None
    )
    control: Label | None = option(
        "The control group. Default: its value label.", "Other workers", default=None
    )
    columns: Labels = option(
        "By column. Default: the file's variable labels.", {"re74": "Earnings in 1974"}, default={}
    )
    outcomes: Annotated[Mapping[Column, Label | None], FEW_LABELS, LABEL_FOR_EACH] = option(
        "By outcome, which may be a column of a later table. Null keeps the file's label. The page "
        "suggests these first.",
        {"re78": "Earnings in 1978"},
        default={},
    )
    units: Units = option(
        "What each outcome is measured in, in the plural. A yes/no outcome needs none.",
        {"re78": "dollars"},
        default={},
    )
    better: Directions = option(
        "Whether `higher` or `lower` is better, by outcome.", {"re78": "higher"}, default={}
    )
    events: Labels = option(
        "What the event is, by outcome that is the time to one. Default: the label of its column.",
        {"days": "finding a job"},
        default={},
    )
    arms: Labels = option(
        "With several arms, by value of the treatment. Default: its value labels.",
        {"2": "Coaching"},
        default={},
    )
