"""The reading options that bear on one column, and the answers that add to them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from entirematch.reading.columns.cells import as_text
from entirematch.reading.raw_table import Options

# What a choice sets in the request.
Answer = dict[str, Any]


@dataclass(frozen=True)
class ColumnOptions:
    """One column's options. An answer's list replaces the request's, so it repeats that list."""

    name: str
    reading: Options
    # The job's list, or None where the request has no such option.
    categorical: Sequence[str] | None
    # The columns that a name in an option may mean.
    called: Callable[[str], list[str]]

    @property
    def is_numeric(self) -> bool:
        return any(self.name in self.called(key) for key in self.reading.get("numeric", ()))

    def own(self, option: str) -> Any:
        """Return the column's entry in an option that is by column, or None.

        Of two spellings of its name, the later is from the later request.
        """
        by_column = self.reading.get(option, {})
        keys = [key for key in by_column if self.name in self.called(key)]
        return by_column[keys[-1]] if keys else None

    def listed(self, option: str) -> list[str]:
        """Return what `missing` or `not_missing` lists, for every column and for this one."""
        values = [*self.reading.get(option, ()), *(self.own(f"{option}_by_column") or ())]
        return [as_text(value).strip() for value in values]

    def declaring(self, missing: Sequence[Any] = (), real: Sequence[Any] = ()) -> Answer:
        """Answer that some values mean missing, and that others are real."""
        reading = {}
        for option, values in (("missing_by_column", missing), ("not_missing_by_column", real)):
            if values:
                reading[option] = {self.name: [*(self.own(option) or ()), *values]}
        return {"reading": reading}

    def recoding(self, changes: Mapping[str, str | None]) -> Answer:
        """Answer that some cells are to be read as others. A cell is recoded only once."""
        earlier = self.own("recode") or {}
        recode = {old: changes.get(as_text(new), new) for old, new in earlier.items()}
        return {"reading": {"recode": {self.name: {**changes, **recode}}}}

    def as_numbers(self) -> Answer:
        return {"reading": {"numeric": [*self.reading.get("numeric", ()), self.name]}}

    def as_levels(self, label: str) -> dict[str, Answer]:
        """Offer to read the column as levels under this label, if the request can say so."""
        if self.categorical is None:
            return {}
        return {label: {"categorical": [*self.categorical, self.name]}}
