"""Every kind of study and of outcome, and which of them a request asks for.

The API reads this table, and must not load the solver. So a kind's statistics are given by name,
and imported when a worker first calls them.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

import pyarrow as pa

from entirematch.contract.documents import Document
from entirematch.studies.arms.reading import ArmLayout, arm_conflicts, read_arms
from entirematch.studies.assignment import Assignment, SpecReader
from entirematch.studies.imputation.reading import ImputationLayout, read_imputations, usual_id
from entirematch.studies.outcomes import OutcomeReader, ReadOutcomes
from entirematch.studies.panel.cohorts import CohortLayout, panel_conflicts, read_panel
from entirematch.studies.stacks import Layout
from entirematch.studies.survival.reading import read_with_events, survival_conflicts


@dataclass(frozen=True, kw_only=True)
class Kind:
    option: str  # that asks for it
    # Each option of a spec that it cannot take, with the reason. Faulty options are absent.
    conflicts: Callable[[Document], Iterable[tuple[str, str]]] = lambda spec: ()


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


def _lazy(name: str) -> Callable[..., Any]:
    return lambda *arguments: resolve_name(f"{__package__}.{name}")(*arguments)


KINDS = (
    StudyKind(
        option="panel",
        conflicts=panel_conflicts,
        substudies="cohorts",
        layout=CohortLayout,
        ids_repeat=True,
        read=read_panel,
        match=_lazy("panel.diagnostics:match_cohorts"),
        estimate=_lazy("panel.effects:panel_effects"),
    ),
    StudyKind(
        option="imputation",
        substudies="imputations",
        layout=ImputationLayout,
        ids_repeat=True,
        usual_id=usual_id,
        read=read_imputations,
        match=_lazy("imputation.diagnostics:match_imputations"),
        estimate=_lazy("imputation.effects:pooled_effects"),
    ),
    StudyKind(
        option="control_value",
        conflicts=arm_conflicts,
        substudies="arms",
        layout=ArmLayout,
        read=read_arms,
        match=_lazy("arms.diagnostics:match_arms"),
        estimate=_lazy("arms.effects:arm_effects"),
    ),
    OutcomeKind(
        option="survival",
        conflicts=survival_conflicts,
        read=read_with_events,
        measure=_lazy("survival.effects:with_survival_measures"),
    ),
)

_STUDIES = [kind for kind in KINDS if isinstance(kind, StudyKind)]
_OUTCOMES = [kind for kind in KINDS if isinstance(kind, OutcomeKind)]


def kind_of_study(spec: Document) -> StudyKind | None:
    """The first that the spec asks for. None for two groups with one row a unit."""
    return next((kind for kind in _STUDIES if spec.get(kind.option) is not None), None)


def kind_of_outcome(options: Document, plan: Document | None = None) -> OutcomeKind | None:
    """That which an analysis asks for, or else the job's plan."""
    asking = (options, plan or {})
    return next((kind for each in asking for kind in _OUTCOMES if each.get(kind.option)), None)


def conflicts(spec: Document) -> Iterator[tuple[str, str]]:
    """Each option that cannot be taken beside the kind of study, with the reason."""
    if kind := kind_of_study(spec):
        yield from _beside_substudies(spec, kind.substudies)
    for each in KINDS:
        yield from each.conflicts(spec)


def _beside_substudies(spec: Document, substudies: str) -> Iterator[tuple[str, str]]:
    design = spec.get("design") or {}
    distance = spec.get("distance") or {}
    if design.get("total_controls") is not None:
        yield (
            "design.total_controls",
            f"The {substudies} are matched one by one, so no one total suits them.",
        )
    if design.get("match_clusters") is not None:
        yield (
            "design.match_clusters",
            f"With {substudies}, units are matched directly. Name the clusters only as `cluster`.",
        )
    if distance.get("pairs") is not None or distance.get("metric") == "supplied":
        yield (
            "distance.pairs",
            f"Supplied distances cannot say which of the {substudies} they are for.",
        )
