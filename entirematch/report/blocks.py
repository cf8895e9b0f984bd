"""The blocks that every report and summary is made of."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal, get_args

from entirematch.contract.results.document import Severity
from entirematch.report.figures import ABSENT, Figure, imbalance, std_diff

Row = Mapping[str, Any]
Drawing = Callable[[float], Any]  # makes a matplotlib figure, at a width in inches

MOST_ROWS = 200


@dataclass(frozen=True, kw_only=True)
class Block:
    detail: bool = False  # a short print leaves it out
    explains: bool = False  # it tells a reader how to read a table, which a summary does not
    names_options: bool = False  # between backticks, for a client to respell

    @property
    def type(self) -> str:
        return type(self).__name__.lower()


@dataclass(frozen=True)
class Heading(Block):
    text: str
    level: int = 1
    starts_page: bool = False


@dataclass(frozen=True)
class Paragraph(Block):
    text: str
    _: KW_ONLY
    lead: str = ""
    style: Literal["plain", "note", "item", "reference"] = "plain"


def as_text(value: object) -> str:
    return ABSENT if value is None else str(value)


@dataclass(frozen=True)
class Column:
    """How to show some fields of a row. `show` and `tone` are called with their values."""

    heading: str
    keys: str | tuple[str, ...]
    show: Callable[..., str] = as_text
    _: KW_ONLY
    tone: Callable[..., Severity | None] = lambda *values: None
    align: Literal["left", "right"] = "right"
    minor: bool = False  # a phone or a narrow terminal leaves it out

    def values(self, row: Row) -> list[Any]:
        keys = [self.keys] if isinstance(self.keys, str) else self.keys
        return [row.get(key) for key in keys]


@dataclass(frozen=True)
class Table(Block):
    """Rows of unrounded values. Without columns, only a workbook or a data frame has them.

    Tables of one name are one sheet, and one data frame.
    """

    name: str
    rows: Sequence[Row]
    columns: Sequence[Column] = ()
    _: KW_ONLY
    title: str = ""
    excerpt: Sequence[Row] | None = None  # the rows to show, where all would be too many


@dataclass(frozen=True)
class Plot(Block):
    name: str
    # Called only by a writer that draws, since it may read a million rows.
    prepare: Callable[[], Drawing]
    _: KW_ONLY
    description: str  # for a reader who cannot see it
    lead: str = ""
    text: str = ""
    outcome: str | None = None
    arm: str | None = None
    is_narrow: bool = False  # two stand side by side
    is_served: bool = True  # by its name, under the job's path


@dataclass(frozen=True)
class Check(Block):
    """One reason to trust a study more or less."""

    code: str
    severity: Severity
    lead: str  # the claim, in the same words whatever it is about
    text: str  # the evidence, which names what it is about
    _: KW_ONLY
    outcome: str | None = None
    arm: str | None = None
    in_brief: str = ""  # what it is about and its main figure, for a list of several

    @property
    def is_serious(self) -> bool:
        return self.severity in ("warning", "failed")

    @property
    def rank(self) -> int:
        return get_args(Severity).index(self.severity)


@dataclass(frozen=True)
class Report:
    title: str
    blocks: Sequence[Block]
    first_page: Sequence[Block] = field(default_factory=list)
    kicker: str = ""
    footer: str = ""

    @classmethod
    def summary(cls, title: str, blocks: Iterable[Block]) -> "Report":
        """A document for a client to print."""
        return cls(title, [block for block in blocks if not block.explains])

    @property
    def all_blocks(self) -> list[Block]:
        return [*self.first_page, *self.blocks]

    def tables(self) -> dict[str, dict[str, list[Any]]]:
        """The unrounded values of the tables, by name and then by column."""
        rows: dict[str, list[Row]] = {"outcomes": []}  # a workbook opens with them
        for block in self.all_blocks:
            if isinstance(block, Table):
                rows.setdefault(block.name, []).extend(block.rows)
        return {name: _by_column(each) for name, each in rows.items() if each}


def _by_column(rows: Sequence[Row]) -> dict[str, list[Any]]:
    keys = dict.fromkeys(key for row in rows for key in row)
    columns = {key: [_unrounded(row.get(key)) for row in rows] for key in keys}
    return {key: cells for key, cells in columns.items() if any(c is not None for c in cells)}


def _unrounded(cell: Any) -> Any:
    return cell.value if isinstance(cell, Figure) else cell


def words(heading: str, key: str, *, minor: bool = False) -> Column:
    """A column of text."""
    return Column(heading, key, align="left", minor=minor)


def sentences(*parts: str | None) -> str:
    """Join those that are not empty."""
    return " ".join(filter(None, parts))


def graded_difference(heading: str, key: str) -> Column:
    """A column of standardized differences, with the large ones marked."""
    return Column(heading, key, std_diff, tone=imbalance)


def explanation(*parts: str | None) -> Paragraph:
    """A note on how to read a table."""
    return Paragraph(sentences(*parts), style="note", explains=True)


def heaviest(rows: Sequence[Any], weight: Callable[[Any], float], most: int) -> list[Any]:
    """The `most` rows that weigh most, in their own order."""
    places = sorted(range(len(rows)), key=lambda place: -weight(rows[place]))[:most]
    return [rows[place] for place in sorted(places)]


def cut(
    table: Table, weight: Callable[[Row], float], which: str, most: int = MOST_ROWS
) -> Iterator[Block]:
    """The table with the rows that weigh most, and a note if others are left out."""
    yield replace(table, excerpt=heaviest(table.rows, weight, most))
    if len(table.rows) > most:
        text = f"Showing the {most} of {len(table.rows):,} {which}. The workbook has them all."
        yield Paragraph(text, style="note")


def as_details(blocks: Iterable[Block]) -> Iterator[Block]:
    return (replace(block, detail=True) for block in blocks)
