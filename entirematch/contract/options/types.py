"""The types of value that several options take, each with its limits."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from entirematch.contract.declaring import Wanted, Within

LONGEST_NAME = 1000
MOST_NAMES = 5000
MOST_LAYERS = 20

Column = Annotated[
    str,
    "column",
    Within(1, LONGEST_NAME, "A name has {min} to {max} characters."),
    Wanted("Give a column's name, in quotes."),
]
Columns = Annotated[
    tuple[Column, ...],
    Within(0, MOST_NAMES, "Name from {min} to {max} columns."),
    Wanted("Give a list of column names."),
]
SomeColumns = Annotated[Columns, Within(1, MOST_NAMES, "Name from {min} to {max} columns.")]
Name = Annotated[str, Within(1, 200, "A name has {min} to {max} characters.")]
Label = Annotated[
    str,
    Within(1, 200, "A label has {min} to {max} characters."),
    Wanted("Give a label, in quotes."),
]
LABEL_FOR_EACH = Wanted('Give a label for each column, as in {"age": "Age"}.')
FEW_LABELS = Within(None, MOST_NAMES, "Give at most {max} labels.")
Labels = Annotated[Mapping[Column, Label], FEW_LABELS, LABEL_FOR_EACH]
Units = Annotated[
    Mapping[Column, Annotated[Label, Within(1, 40, "A unit has {min} to {max} characters.")]],
    FEW_LABELS,
    Wanted('Give a unit for each outcome, as in {"pay": "dollars"}.'),
]
Better = Literal["higher", "lower"]
Directions = Annotated[
    Mapping[Column, Better],
    FEW_LABELS,
    Wanted('Give a direction for each outcome, as in {"pay": "higher"}.'),
]

# Each of these can be written in several ways, and has a field of its own in `schemas`.
Cell = Annotated[str | float | bool, "cell"]
FEW_VALUES = Within(None, 1000, "Give at most {max} values.")
Cells = Annotated[tuple[Cell, ...], FEW_VALUES]
Events = Annotated[str | float | bool | Mapping[str, str | float | bool], "events"]
Clusters = Annotated[str | tuple[str, ...], "clusters"]
Layers = Annotated[tuple[tuple[str, ...], ...], "layers"]
Target = Annotated[float | Mapping[str, float] | str, "target"]
Table = Annotated[Any, "table"]

# Its choices are the names in the table of designs.
Method = Annotated[str, "method"]


def columns_of(cluster: str | Sequence[str] | None) -> list[str]:
    """The `cluster` option as a list of columns, whether it names one, several or none."""
    return [cluster] if isinstance(cluster, str) else list(cluster or ())
