"""The units of a study, in an order that does not depend on the order they came in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from entirematch.arrays import Floats, Ints, Mask, hashed, rank_in_group
from entirematch.contract.errors import MatchingError
from entirematch.contract.options.types import columns_of
from entirematch.contract.thresholds import SATISFIED_UP_TO
from entirematch.matching.clusters import cluster_codes
from entirematch.matching.covariates import Covariates, encode, levels_of, standard_deviations
from entirematch.matching.fine_balance import Layer, build_layers
from entirematch.matching.roundoff import dense_ranks, with_ties_restored
from entirematch.matching.spec import MatchSpec


@dataclass(frozen=True)
class EncodedStudy:
    """The units of one two-group study, with their covariates, weights and balance targets."""

    spec: MatchSpec
    table: pd.DataFrame
    input_row: Ints
    ids: pd.Index
    treated: Mask
    covariates: Covariates  # those of the balance table
    spread: Floats  # their standard deviations, fixed before matching
    layers: list[Layer]
    sampling: Floats  # weights; all 1 if none were given
    clusters: Ints | None
    targets: Floats  # by covariate; infinite where there is none
    on_wwc_scale: Mask  # the targets that are effect sizes, not standardized differences

    @classmethod
    def of(cls, table: pd.DataFrame, spec: MatchSpec) -> Self:
        """Encode a prepared table, and sort its rows by a hash, so their order breaks no tie."""
        table = _without_noise(table, spec)
        order = np.argsort(_fingerprints(table, spec), kind="stable")
        table = table.take(order).reset_index(drop=True)
        treated = table[spec.treatment].to_numpy(dtype=bool)
        covariates = encode(table, spec.reported, spec.categorical)
        sampling = sampling_weights(table, spec)
        require_both_arms(treated[sampling > 0])
        spread = standard_deviations(
            covariates.values, treated, spec.diagnostics.standardize, sampling
        )
        targets, on_wwc_scale = _targets(covariates, spec)
        # A design's own target holds on the treated's scale too, unless the spec loosens it.
        own = (targets <= spec.method.own_target) & covariates.of(spec.covariates) & ~on_wwc_scale
        if spec.method.has_own_target and own.any():
            of_treated = standard_deviations(covariates.values, treated, "treated", sampling)
            varies = of_treated > 1e-9 * spread  # or the treated have no scale of their own
            narrower = np.divide(of_treated, spread, out=np.ones(len(spread)), where=varies)
            targets[own] = np.minimum(targets, spec.method.own_target * narrower)[own]
        return cls(
            spec=spec,
            table=table,
            input_row=order,
            ids=pd.Index(order + 1 if spec.id is None else table[spec.id]),
            treated=treated,
            covariates=covariates,
            spread=spread,
            layers=build_layers(table, spec.design.fine_balance),
            sampling=sampling,
            clusters=cluster_codes(table, spec.cluster) if spec.cluster else None,
            targets=targets,
            on_wwc_scale=on_wwc_scale,
        )

    def score_covariates(self) -> tuple[Covariates, Ints]:
        """A design matrix that holds the propensity model's covariates, and their places in it."""
        own = self.spec.propensity.covariates
        columns = self.spec.covariates if own is None else own
        covariates = self.covariates
        if not set(columns) <= set(covariates.columns):
            covariates = encode(self.table, columns, self.spec.categorical)
        return covariates, covariates.informative(columns)

    @property
    def is_weighted(self) -> bool:
        """Whether the sampling weights vary."""
        return bool(np.ptp(self.sampling))

    @property
    def relative_sampling(self) -> Floats:
        """The sampling weights, scaled to a mean of 1 among the treated."""
        if not self.is_weighted:
            return np.ones(len(self.sampling))
        return np.asarray(self.sampling / self.sampling[self.treated].mean())

    @property
    def stated_targets(self) -> Floats:
        """The targets that the spec states, which are hard. The others are the design's own."""
        target = self.spec.design.balance_target
        if isinstance(target, int | float):
            return self.targets
        if isinstance(target, Mapping):
            return np.where(self.covariates.of(list(target)), self.targets, np.inf)
        is_required = required_measures(self.covariates, self.spec) & (target == "wwc")
        return np.where(is_required, self.targets, np.inf)

    @property
    def matched_on(self) -> Mask:
        """Which covariates are matched on, and not only reported."""
        return self.covariates.of(self.spec.covariates)


def sampling_weights(table: pd.DataFrame, spec: MatchSpec) -> Floats:
    """Each unit's sampling weight, or 1 if the spec names none."""
    return np.ones(len(table)) if spec.weights is None else table[spec.weights].to_numpy(np.float64)


def require_both_arms(treated: Mask) -> None:
    """Refuse a study unless the units of positive sampling weight include both groups."""
    if treated.all() or not treated.any():
        raise MatchingError(
            "no_matches", "No unit could be matched: in one group, every sampling weight is 0."
        )


def _without_noise(table: pd.DataFrame, spec: MatchSpec) -> pd.DataFrame:
    table = table.copy(deep=False)
    for name in table.columns.difference([spec.id, *columns_of(spec.cluster)], sort=False):
        if pd.api.types.is_float_dtype(table[name]):
            values = table[name].to_numpy(dtype=np.float64, na_value=np.nan)
            restored = with_ties_restored(values)
            if restored is not values:
                table[name] = restored
    return table


def _fingerprints(table: pd.DataFrame, spec: MatchSpec) -> np.ndarray:
    """Ties go by a hash of the id, since the ids' own order may carry meaning. Without ids they go
    by a hash of the ranks that the match depends on, and among equal rows by a seeded draw."""
    if spec.id is not None:
        # An export that writes the id 7 as 7.0 must not change the match.
        ids = table[spec.id].astype(str).str.replace(r"^(-?\d+)[.,]0+$", r"\1", regex=True)
        return hashed(ids.to_numpy(dtype=object))
    design, position = spec.design, np.arange(len(table), dtype=np.uint64)
    columns = {spec.treatment, *spec.covariates, *design.exact, *spec.distance.within}
    columns.update(*design.fine_balance, spec.propensity.covariates or ())
    columns.update([spec.propensity.column] if spec.propensity.column is not None else [])
    if isinstance(design.balance_target, Mapping):
        columns.update(design.balance_target)
    elif design.balance_target == "wwc":
        columns.update(spec.diagnostics.required_measures or spec.reported)
    if spec.weights is not None and np.ptp(sampling_weights(table, spec)):
        columns.add(spec.weights)
    if design.match_clusters is not None:
        columns.update(columns_of(spec.cluster))
    values = _hash_of_ranks(table, sorted(columns))
    drawn = hashed(values + position)
    if spec.distance.pairs is not None:
        return drawn
    # Equal rows draw lots for places that follow from their values, whatever the rows' order.
    lots, turn = np.argsort(drawn), np.empty_like(position)
    turn[lots] = rank_in_group(pd.factorize(values[lots])[0])
    return np.where(turn == 0, values, hashed(values + turn))


def _hash_of_ranks(table: pd.DataFrame, columns: list[str]) -> np.ndarray:
    """By row. Unlike values, ranks are the same in any units."""
    hashes = np.zeros(len(table), dtype=np.uint64)
    for name in columns:
        if pd.api.types.is_numeric_dtype(table[name]):
            ranks = dense_ranks(table[name].to_numpy(dtype=np.float64, na_value=np.nan))
        else:
            ranks = levels_of(table[name])[0]
        # The 1 is there because 0 hashes to 0.
        hashes = hashed(hashes + ranks.astype(np.uint64) + 1)
        if np.diff(np.sort(hashes)).all():
            break  # every row is told apart
    return hashes


def _targets(covariates: Covariates, spec: MatchSpec) -> tuple[Floats, Mask]:
    target = spec.design.balance_target
    usual = target if isinstance(target, int | float) else spec.method.own_target
    limits = np.where(covariates.of(spec.covariates), usual, np.inf)
    if isinstance(target, Mapping):
        limits = np.array(list(map(target.get, covariates.columns, limits)))
    on_wwc_scale = required_measures(covariates, spec) & (target == "wwc")
    return np.where(on_wwc_scale, SATISFIED_UP_TO, limits), on_wwc_scale


def required_measures(covariates: Covariates, spec: MatchSpec) -> Mask:
    """Which covariates decide baseline equivalence.

    A missing-value indicator does not, unless a named measure is missing for everyone.
    """
    named = spec.diagnostics.required_measures
    empty = covariates.marks_missing & covariates.constant & bool(named)
    return covariates.of(named or spec.reported) & (~covariates.marks_missing | empty)
