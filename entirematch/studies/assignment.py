"""Who is in a study and who is treated: in two groups, in several arms, over time or by draw."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from entirematch.contract.declaring import declarations
from entirematch.contract.options.panel import PanelSpec
from entirematch.contract.warnings import StudyWarning
from entirematch.reading.columns.cells import Mask
from entirematch.reading.columns.column import Column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import FaultCollector, refusal
from entirematch.reading.limits import Limits
from entirematch.reading.variables.clusters import unnamed_cluster_warnings
from entirematch.reading.variables.ids import Ids, read_ids
from entirematch.reading.variables.labels import study_labels
from entirematch.reading.variables.spec_columns import names_at
from entirematch.reading.variables.treatment import read_treatment
from entirematch.studies.arms.reading import Arms, read_arms
from entirematch.studies.imputation.reading import Draws, read_draws
from entirematch.studies.panel.cohorts import stack_cohorts
from entirematch.studies.panel.timeline import Timeline, read_timeline
from entirematch.studies.stacks import Stack

Spec = Mapping[str, Any]


@dataclass
class Assignment:
    """What could not be read is None, and its fault is known."""

    reader: ColumnReader  # for the other columns
    ids: Ids | None = None
    treatment: Column | None = None
    timeline: Timeline | None = None
    arms: Arms | None = None  # only if there are more than two
    draws: Draws | None = None

    @property
    def columns(self) -> list[Column]:
        return self.timeline.columns if self.timeline else list(filter(None, [self.treatment]))

    @property
    def is_treated(self) -> Mask:
        assert self.treatment
        return self.timeline.is_treated if self.timeline else np.asarray(self.treatment.values == 1)

    def stack(self, table: pd.DataFrame, spec: Spec, limits: Limits) -> Stack | None:
        if self.timeline:
            return stack_cohorts(table, self.timeline, spec, limits)
        if self.arms:
            return self.arms.stack(table, limits)
        return self.draws.stack(table, limits) if self.draws else None

    def labels(self, given: Spec, used: Iterable[str]) -> dict[str, Any]:
        assert self.treatment
        labels = study_labels(self.reader, given, self.treatment, used)
        # No one arm's name will do for all the treated.
        return labels | {"treated": given.get("treated")} if self.arms else labels

    def unnamed_clusters(self, others: Mapping[str, Sequence[Sequence[int]]]) -> list[StudyWarning]:
        """Each unit counts once, which in a client's `others` it does only if ids differ."""
        assert self.treatment
        raw = self.reader.raw
        treated = self.is_treated
        if self.timeline:
            raw = raw.take(np.unique(self.timeline.unit, return_index=True)[1])
            treated = self.timeline.starts_early()
        elif self.draws:
            rows = self.draws.rows_in(self.draws.names[0])
            raw = raw.take(rows)
            treated = treated[rows]
        if treated.all() or not treated.any():
            return []
        counted = {} if self.timeline or self.draws else others
        return unnamed_cluster_warnings(raw, self.treatment.name, treated, counted)


def read_assignment(
    reader: ColumnReader, spec: Spec, known: set[str], faults: FaultCollector
) -> Assignment:
    who = Assignment(reader)
    panel = spec.get("panel")
    if spec.get("id") in known:
        with faults.at("id"):
            who.ids = read_ids(reader, spec["id"], may_repeat=bool(panel or spec.get("imputation")))
    if panel:
        needed = [spec.get("treatment"), panel.get("time"), *names_at(spec, "panel.start")]
        if who.ids and known.issuperset(needed) and panel.keys() >= declarations(PanelSpec).keys():
            who.timeline = read_timeline(reader, spec, who.ids, faults)
            who.treatment = who.timeline.columns[0] if who.timeline else None
        return who
    if spec.get("imputation"):
        who.draws = _draws(reader, spec, who.ids, known, faults)
        who.reader = ColumnReader(who.draws.without_the_original(reader.raw), reader.options)
    if spec.get("treatment") not in known:
        return who
    if spec.get("control_value") is None:
        with faults.at("treatment", keeping="treated_value"):
            who.treatment = read_treatment(who.reader, spec["treatment"], spec.get("treated_value"))
    elif arms := read_arms(who.reader, spec, faults):
        who.treatment = arms.column
        who.arms = arms if arms.are_several else None
    if who.draws and who.treatment:
        with faults.at("imputation"):
            who.draws.check_treatment(reader, who.treatment.name, who.is_treated)
    return who


def _draws(
    reader: ColumnReader, spec: Spec, ids: Ids | None, known: set[str], faults: FaultCollector
) -> Draws:
    """Its faults end the reading, since every gap of draw 0 would be another."""
    draws = None
    if spec.get("id") is None:
        message = "Imputed data need the column that names each row's unit. Give it here."
        faults.add(refusal(message, field="id"))
    elif ids and spec["imputation"] in known:
        with faults.at("imputation"):
            draws = read_draws(reader, spec, ids)
    if draws is None:
        faults.raise_any()
    assert draws
    return draws
