"""The nested layers of levels that fine balance acts on, and how well a match balances them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from entirematch.arrays import Floats, Ints, first_members
from entirematch.contract.results.balance import FineBalanceRow
from entirematch.matching.covariates import levels_of
from entirematch.matching.strata import StratumMatch


@dataclass(frozen=True)
class Layer:
    """One nominal variable to balance finely: an interaction of columns."""

    level: Ints  # by unit
    labels: list[str]

    def count(self, units: Ints) -> Ints:
        """How many of these units are at each level."""
        return np.bincount(self.level[units], minlength=len(self.labels))

    def imbalance(self, match: StratumMatch) -> Ints:
        """By level, |r n - m|: a unit counts once for each of its links. Where sets vary in size
        by design, it is the treated less the controls' weight, to the nearest whole unit."""
        if match.ratio is not None:
            return np.abs(self.count(match.treated) - self.count(match.controls))
        apart = self.count(np.unique(match.treated)) - self.control_weight(match)
        return np.floor(np.abs(apart) + 0.5).astype(np.int64)

    def control_weight(self, match: StratumMatch) -> Floats:
        """The matched controls' total weight at each level."""
        weight = np.bincount(self.level[match.controls], match.link_weights, len(self.labels))
        return weight.astype(np.float64)


def build_layers(table: pd.DataFrame, layers: Sequence[Sequence[str]]) -> list[Layer]:
    """Code each layer's levels, nested within those of the layer before it."""
    built = []
    level = np.zeros(len(table), dtype=np.int64)
    for columns in layers:
        coded = {column: levels_of(table[column]) for column in sorted(columns)}
        for codes, labels in coded.values():
            level = pd.factorize(level * len(labels) + codes, sort=True)[0].astype(np.int64)
        names = [
            ", ".join(f"{name}={coded[name][1][coded[name][0][unit]]}" for name in columns)
            for unit in first_members(level)
        ]
        built.append(Layer(level, names))
    return built


def fine_balance_rows(layers: list[Layer], matches: list[StratumMatch]) -> list[FineBalanceRow]:
    """The counts at each level before and after matching, by layer and stratum."""
    rows = []
    for number, layer in enumerate(layers, start=1):
        for match in matches:
            stratum = match.stratum
            matched = map(np.unique, (match.treated, match.controls))
            groups = (stratum.treated, stratum.controls, *matched)
            counts = np.column_stack([*map(layer.count, groups), layer.imbalance(match)])
            weight = layer.control_weight(match).tolist()
            rows += [
                FineBalanceRow(
                    number, stratum.number, layer.labels[k], *(*counts[k].tolist(), weight[k])
                )
                for k in np.flatnonzero(counts.any(axis=1))
            ]
    return rows
