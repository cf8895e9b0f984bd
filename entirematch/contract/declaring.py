"""How an option or a field of a result is declared, and how the declarations are read back."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, reduce
from operator import or_
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    TypeVar,
    Union,
    dataclass_transform,
    get_args,
    get_origin,
    get_type_hints,
)

UNSET: Any = object()
Record = TypeVar("Record")
# The statistics always give it, but a document may have null in its place.
Nullable = Annotated[Record, "nullable"]
Figure = Nullable[float]  # null where it is not finite, or is withheld


@dataclass(frozen=True)
class Within:
    """Limits on a number, or on the length of anything else. `refusal` may cite {min} and {max}."""

    least: float | None
    most: float | None
    refusal: str


@dataclass(frozen=True)
class Wanted:
    """What to tell a user who gave a value of the wrong type."""

    refusal: str


@dataclass(frozen=True)
class Declaration:
    """What the reference, the page and the command know of one option or field."""

    help: str
    example: Any = None
    # The rest are for options alone.
    default: Any = UNSET
    by_design: bool = False  # each design says whether it is allowed, and may change its default
    instead: str = ""  # what else to do, under a design that does not allow it
    needs_sharing: bool = False  # it is allowed only where controls are shared
    flag: str = ""  # on the command line, if not its own name
    title: str = ""  # the page has a field for each option of a design that has one
    in_report: str = ""  # what a report calls it, where a warning names it
    # The page's words for each choice.
    choices: Mapping[str, str] = dataclasses.field(default_factory=dict)
    # These two are filled in from the class.
    name: str = ""
    annotation: Any = None


def about(help: str, example: Any = None) -> Any:
    """Declare a field of a result, with its description and an example."""
    return dataclasses.field(metadata={"declared": Declaration(help, example)})


def option(help: str, example: Any = None, *, default: Any = UNSET, **declared: Any) -> Any:
    """Declare an option, or a field with a default. One without a default is required."""
    metadata = {"declared": Declaration(help, example, default=default, **declared)}
    if default is UNSET:
        return dataclasses.field(metadata=metadata)
    if isinstance(default, dict | list):
        return dataclasses.field(default_factory=default.copy, metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


@dataclass_transform(frozen_default=True, field_specifiers=(about, option))
def record(cls: type[Record]) -> type[Record]:
    """Make a frozen dataclass, whose fields a type checker knows to be required."""
    return dataclass(frozen=True)(cls)


@cache
def declarations(cls: Any) -> dict[str, Declaration]:
    """A record's declarations, by the names of its fields."""
    types = get_type_hints(cls, include_extras=True)
    return {
        field.name: dataclasses.replace(
            field.metadata["declared"], name=field.name, annotation=types[field.name]
        )
        for field in dataclasses.fields(cls)
    }


def options_by_path(cls: type, prefix: str = "") -> dict[str, Declaration]:
    """Every option at any depth, as in `distance.caliper.width`, each section before its own."""
    found = {}
    for name, declared in declarations(cls).items():
        found[prefix + name] = declared
        if section := Shape.of(declared.annotation).record:
            found |= options_by_path(section, f"{prefix}{name}.")
    return found


@dataclass(frozen=True)
class Shape:
    """A type annotation, taken apart into its bare type, whether it allows None, and its marks."""

    bare: Any
    nullable: bool
    marks: tuple[Any, ...]

    @classmethod
    @cache
    def of(cls, annotation: Any) -> "Shape":
        nullable = False
        if get_origin(annotation) in (Union, UnionType):
            members = get_args(annotation)
            nullable = NoneType in members
            annotation = reduce(or_, (each for each in members if each is not NoneType))
        if get_origin(annotation) is Annotated:
            return cls(annotation.__origin__, nullable, annotation.__metadata__)
        return cls(annotation, nullable, ())

    @property
    def origin(self) -> Any:
        """`list` for `list[str]`, `Literal` for a choice, and a plain type itself."""
        return get_origin(self.bare) or self.bare

    @property
    def record(self) -> Any:
        """The dataclass, if it is one, or else None."""
        return self.bare if dataclasses.is_dataclass(self.bare) else None

    @property
    def arguments(self) -> tuple[Any, ...]:
        return get_args(self.bare)

    def mark(self, kind: type[Record]) -> Record | None:
        """The last mark of this kind, so that an alias can be narrowed."""
        return next((each for each in reversed(self.marks) if isinstance(each, kind)), None)
