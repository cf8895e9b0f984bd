"""Every kind of study and of outcome, and which of them a request asks for."""

from collections.abc import Iterator
from pathlib import Path
from pkgutil import iter_modules, resolve_name

import pyarrow as pa

from entirematch.contract.documents import Document
from entirematch.reading.faults import FaultCollector
from entirematch.reading.limits import Limits
from entirematch.studies.kind import Kind, OutcomeKind, StudyKind

_FOLDERS = [each.name for each in iter_modules([str(Path(__file__).parent)]) if each.ispkg]
KINDS: list[Kind] = [resolve_name(f"{__package__}.{name}.kind:KIND") for name in _FOLDERS]
KINDS.sort(key=lambda kind: -kind.precedence)

STUDIES = [kind for kind in KINDS if isinstance(kind, StudyKind)]
_OUTCOMES = [kind for kind in KINDS if isinstance(kind, OutcomeKind)]


def kind_of_study(spec: Document) -> StudyKind | None:
    """The first that the spec asks for. None for two groups with one row a unit."""
    return next((kind for kind in STUDIES if spec.get(kind.option) is not None), None)


def recognized(
    raw: pa.Table, spec: Document, limits: Limits, faults: FaultCollector
) -> tuple[pa.Table, Document]:
    """The table and its spec, with the kind of study that the table's own form settles."""
    asked = kind_of_study(spec)
    for kind in STUDIES:
        raw, spec = kind.recognized(raw, spec, limits)
    if kind_of_study(spec) is not asked:
        for field, message in conflicts(spec):
            faults.note(field, message)
    return raw, spec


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
