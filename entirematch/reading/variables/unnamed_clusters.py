"""The clusters that a spec does not name: schools that were treated whole, and repeated people."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from entirematch.arrays import Ints, Mask, first_members, group_codes
from entirematch.contract.documents import Document
from entirematch.contract.options.plan import OUTCOME_ROLES
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import listed
from entirematch.reading.columns.column import Column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import ITEMS_SPELLED_OUT, TableError, listing, question, quoted
from entirematch.reading.raw_table import metadata_of
from entirematch.reading.variables.cluster_counts import ValueCounts, has_usual_name
from entirematch.reading.variables.spec_columns import USES, names_at

_SCREENED_ROWS = 2000
_WORTH_READING = 0.15  # a correlation, which missing values and spellings may have lowered
_COPIED = 0.25  # of the rows of an arm
_FEWEST_COPIED = 8
_OTHER_ROLES = (
    *("id", "treatment", "imputation", "weights", "design.exact", "panel.time", "panel.start"),
    *(f"plan.{role}" for role in OUTCOME_ROLES),
)


@dataclass(frozen=True)
class FoundClusters:
    """Columns whose values, taken together, all but fix the treatment."""

    names: list[str]
    codes: Ints  # by unit, and -1 where missing
    is_measure: bool

    @property
    def count(self) -> int:
        return int(self.codes.max()) + 1

    def warning(self) -> StudyWarning:
        names = listing([quoted(name) for name in self.names])
        message = f"The treatment goes by the {self.count:,} values of column {names}"
        if self.is_measure:
            message = (
                f"Rows that agree on {names} share their treatment, as those of one person or "
                f"school do. They form {self.count:,} groups"
            )
        message += ", so standard errors are clustered by those."
        if missing := int(np.sum(self.codes < 0)):
            message += f" The {missing:,} without a value count as one more."
        advice = "If that is wrong, name another column as `cluster`, or give an empty list."
        return StudyWarning("clusters_found", f"{message} {advice}")


def find_clusters(
    units: ColumnReader,
    treated: Mask,
    spec: Document,
    columns: Mapping[str, Column],
    is_lasting: Callable[[str], bool],
) -> FoundClusters | None:
    """The level at which the treatment was given, if that is not the unit.

    `units` has one row for each, and `columns` are those of the spec. `is_lasting` tells whether a
    column stays the same over a unit's other rows.
    """
    covariates = [columns[name] for name in names_at(spec, "covariates") if name in columns]
    found = [*_single_columns(units, treated, spec, covariates)]
    found += _repeated_people(units.raw, treated, covariates)
    # The finest first. Among equals: ids, then covariates, then measures that may be outcomes.
    found.sort(
        key=lambda each: (
            -each.count,
            each.is_measure,
            not has_usual_name(each.names[0]),
            each.is_measure and each.names[0] not in columns,
            each.names,
        )
    )
    chosen = None
    for each in found:
        is_coarser = chosen is None or _fix_treatment_of(chosen.codes, each.codes, treated)
        if is_coarser and all(map(is_lasting, each.names)):
            chosen = each
    return chosen


def _fix_treatment_of(finer: Ints, coarser: Ints, treated: Mask) -> bool:
    """Whether whole schools were treated, and not classes that share a school by chance."""
    known = finer >= 0
    is_treated = np.bincount(finer[known], treated[known] - 0.5) > 0
    counts = ValueCounts.of_rows(coarser[known][first_members(finer[known])], is_treated)
    return counts.sizes.sum() > counts.rows / 2 and counts.fix_the_treatment(by_chance=0.01)


def _single_columns(
    units: ColumnReader, treated: Mask, spec: Document, covariates: Sequence[Column]
) -> Iterator[FoundClusters]:
    skipped = {name for field in _OTHER_ROLES for name in names_at(spec, field)}
    # Each level of such a covariate has a term of its own in every model.
    skipped |= {column.name for column in covariates if column.type == "category"}
    measured = [field for field, use in USES.items() if use in ("covariate", "number")]
    measures = {name for field in measured for name in names_at(spec, field)}
    for name in units.raw.column_names:
        if name in skipped or not _is_worth_reading(units.raw, name, treated):
            continue
        with suppress(TableError):  # nobody asked for this column, so it cannot be at fault
            column = units.column(name, "group")
            codes = pd.factorize(column.values, sort=True)[0]
            # A start date is missing for the controls.
            if any(np.mean(codes[arm] < 0) > 0.5 for arm in (treated, ~treated)):
                continue
            is_measure = _is_measure(column, name in measures)
            if ValueCounts.of_rows(codes, treated).are_clusters(name, is_measure):
                yield FoundClusters([name], codes, is_measure)


def _is_measure(column: Column, is_used_as_one: bool) -> bool:
    if isinstance(column.values, pd.Categorical):
        return False
    # Dates and times have a note on their units.
    return is_used_as_one or bool(column.note) or bool(np.any(column.values % 1 > 0))


def _is_worth_reading(raw: pa.Table, name: str, treated: Mask) -> bool:
    """A quick look at the cells as typed. Some of the rows rule out most columns."""
    if metadata_of(raw, name).nested:
        return False
    rows = np.arange(0, len(treated), len(treated) // _SCREENED_ROWS + 1)
    some = ValueCounts.of_rows(_codes(raw[name].take(rows)), treated[rows])
    if min(some.treated.sum(), some.controls.sum()) > 100 and some.correlation < _WORTH_READING:
        return False
    return ValueCounts.of_rows(_codes(raw[name]), treated).correlation > _WORTH_READING


def _codes(cells: pa.ChunkedArray) -> Ints:
    return np.asarray(cells.combine_chunks().dictionary_encode().indices.fill_null(-1), np.int64)


def _repeated_people(
    raw: pa.Table, treated: Mask, covariates: Sequence[Column]
) -> Iterator[FoundClusters]:
    """Rows that agree on every covariate, named by as few as tell them apart.

    Chance explains them where the covariates, were they independent, would often agree as well.
    """
    rows = len(treated)
    arm_sizes = np.where(treated, treated.sum(), (~treated).sum())
    names = []
    codes = np.zeros(rows, dtype=np.int64)
    expected = arm_sizes.astype(float)  # of the rows in a row's arm that agree with it by chance
    for column in sorted(covariates, key=lambda each: (-each.distinct, each.name)):
        own = _codes(raw[column.name]) + 1
        finer = group_codes(rows, (codes, own))
        if finer.max() == rows - 1:
            return
        if finer.max() > codes.max():
            names.append(column.name)
        elif codes.max() < rows / 5:
            continue  # it follows from the others, as the square of age does
        codes = finer
        expected *= _rows_alike(own, treated) / arm_sizes
    counts = ValueCounts.of_rows(codes, treated)
    is_mixed = counts.treated @ counts.controls > 0 and counts.correlation < 0.8
    is_copy = (_rows_alike(codes, treated) > 1) & (expected < 0.5)
    is_common = max(is_copy[treated].mean(), is_copy[~treated].mean()) > _COPIED
    if is_common and not is_mixed and len(np.unique(codes[is_copy])) >= _FEWEST_COPIED:
        yield FoundClusters(names, codes, is_measure=True)


def _rows_alike(codes: Ints, treated: Mask) -> Ints:
    """How many rows of each row's arm have its value, itself included."""
    in_arm = 2 * codes + treated
    return np.bincount(in_arm)[in_arm]


def ask_about_unsent(others: Mapping[str, Sequence[Sequence[int]]], controls: int) -> None:
    """Ask about the columns that a client kept back, if their counts show clusters."""
    found = {}
    for name, by_arm in others.items():
        if len(by_arm) > 1 and (counts := _as_counts(by_arm, controls)).are_clusters(name):
            found[name] = len(counts.sizes)
    names = sorted(found, key=lambda name: (not has_usual_name(name), found[name], name))
    if not (names := names[:ITEMS_SPELLED_OUT]):
        return
    text = (
        f"The treatment goes by the values of {listed([quoted(name) for name in names])}. Was it "
        "given to whole schools, sites or firms, or do people have several rows? If so, standard "
        "errors must be clustered, by the level at which it was given."
    )
    choices: dict[str, dict[str, Any]] = {
        f"Cluster by {quoted(name)} ({found[name]:,} clusters)": {"cluster": name} for name in names
    }
    choices["No clusters"] = {"cluster": []}
    raise question("clusters_not_named", text, choices, "cluster")


def _as_counts(by_arm: Sequence[Sequence[int]], controls: int) -> ValueCounts:
    """The lists do not name their arms, so that of the controls is told by its size."""
    arms = [np.array(counts, dtype=np.int64) for counts in by_arm]
    own = int(np.argmin([abs(arm.sum() - controls) for arm in arms]))
    if len(set(map(len, arms))) == 1 and not all(map(np.all, arms)):  # they share their values
        return ValueCounts.of_arms(np.sum(arms, axis=0) - arms[own], arms[own])
    sizes = np.concatenate(arms)
    is_control = np.repeat(np.arange(len(arms)) == own, [len(arm) for arm in arms])
    order = np.random.default_rng(0).permutation(len(sizes))  # these come in no telling order
    return ValueCounts.of_arms((sizes * ~is_control)[order], (sizes * is_control)[order])
