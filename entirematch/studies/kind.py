"""What a kind of study, or of outcome, declares. Each has a folder here, with a `kind.KIND`.

The API reads these, and must not load the solver. So a kind's statistics are given by name, and
imported when a worker first calls them.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

import pyarrow as pa

from entirematch.contract.documents import Document
from entirematch.studies.assignment import Assignment, SpecReader
from entirematch.studies.outcomes import OutcomeReader, ReadOutcomes
from entirematch.studies.stacks import Layout


@dataclass(frozen=True, kw_only=True)
class Kind:
    option: str  # that asks for it
    options: type | None = None  # a record of any options of a job that `Spec` does not declare
    # Each option of a spec that it cannot take, with the reason. Faulty options are absent.
    conflicts: Callable[[Document], Iterable[tuple[str, str]]] = lambda spec: ()
    reporter: Callable[[], Any]  # makes its `Reporter`
    precedence: int = 0  # of the kinds that a spec asks for, the highest is taken


@dataclass(frozen=True, kw_only=True)
class StudyKind(Kind):
    """A study made of several substudies of two groups, each matched on its own."""

    substudies: str  # what messages call them
    layout: type[Layout]
    ids_repeat: bool = False  # whether a unit has several rows of the user's data
    usual_id: Callable[[pa.Table], str | None] = lambda table: None  # if the spec names no `id`
    read: Callable[[SpecReader], Assignment | None]
    match: Callable[..., Any]  # from a `StackedStudy` to one `MatchResult`
    estimate: Callable[..., Any]  # from that study, its units and a `Request` to `Effects`


@dataclass(frozen=True, kw_only=True)
class OutcomeKind(Kind):
    """An outcome that is compared by something other than its mean."""

    read: Callable[[OutcomeReader], ReadOutcomes]  # all of an analysis's outcomes
    measure: Callable[..., Any]  # from a `Request` and its options to one with `measures`


def lazy(name: str) -> Callable[..., Any]:
    """A function or class of a kind, as in `panel.effects:panel_effects`, imported when called."""
    return lambda *arguments: resolve_name(f"{__package__}.{name}")(*arguments)
