"""Whether a column's values are clusters, judged by how many treated and controls each one has.

The treatment goes by schools, and by people who have several rows. But it also follows a dose, a
date or an outcome, whose values are no clusters. Those show an order: neighbours are alike too.
"""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from entirematch.arrays import Floats, Ints, Mask

_CORRELATION = 0.4  # of the treatment within clusters, if a sixth of their members cross over
_BY_CHANCE = 1e-6
_FEWEST = 8  # fewer values are a label, unless the column's name says otherwise
_FEWEST_IF_NAMED = 4
_REPEATED = 0.15  # the share of rows that must have another of their value
_USUAL_NAME = re.compile(
    "(cluster|school|class|site|cent(er|re)|clinic|hospital|firm|village|district|county|state"
    "|household|person|patient)[ _.]?(id|code|name|no|number)?",
    re.IGNORECASE,
)


def has_usual_name(name: str) -> bool:
    return bool(_USUAL_NAME.fullmatch(name))


@dataclass(frozen=True)
class ValueCounts:
    """The treated and the controls of each value that several rows have, in the values' order."""

    treated: Ints
    controls: Ints
    rows: int  # with those whose value no other has

    @classmethod
    def of_arms(cls, treated: Ints, controls: Ints) -> Self:
        sizes = treated + controls
        return cls(treated[sizes > 1], controls[sizes > 1], int(sizes.sum()))

    @classmethod
    def of_rows(cls, codes: Ints, treated: Mask) -> Self:
        """A code of -1 is missing, which is no value."""
        size = codes.max(initial=-1) + 2
        arms = (np.bincount(codes[arm] + 1, minlength=size)[1:] for arm in (treated, ~treated))
        return cls.of_arms(*arms)

    @cached_property
    def sizes(self) -> Ints:
        return self.treated + self.controls

    @cached_property
    def shares(self) -> Floats:
        """Of the treated."""
        return self.treated / self.sizes

    @cached_property
    def correlation(self) -> float:
        """1 less how often two rows of one value differ in treatment, over how often any two do."""
        if not (self.treated.any() and self.controls.any()):
            return 0.0
        within = self.shares @ self.controls / (self.sizes - 1).sum()
        return float(1 - within / (self._share * (1 - self._share)))

    def are_clusters(self, name: str, is_measure: bool = False) -> bool:
        """`is_measure` is for amounts and dates, which may still mark their school or person."""
        is_named = has_usual_name(name) and not is_measure
        is_label = len(self.sizes) < (_FEWEST_IF_NAMED if is_named else _FEWEST)
        if is_label or self.sizes.sum() < _REPEATED * self.rows:
            return False
        if not self.fix_the_treatment() or self._has_value_for_none():
            return False
        if is_measure:
            is_heaped = self.sizes.max() > self.sizes.sum() / 4  # as earnings are at 0
            return not is_heaped and self._neighbours_differ()
        return is_named or self._neighbours_differ() or self._are_numbered()

    def fix_the_treatment(self, by_chance: float = _BY_CHANCE) -> bool:
        """Whether rows of one value all but share their treatment, and chance does not explain it.

        The likelihood of whole values being treated, with some rows crossing over, is set against
        that of rows being treated one by one. Chance gives a ratio of r at most once in r times.
        """
        if self.correlation < _CORRELATION:
            return False
        crossing = (self._crossed.sum() + 0.5) / (self.sizes.sum() + 1)
        chosen = (np.sum(self.shares > 0.5) + 0.5) / (len(self.sizes) + 1)
        if_chosen = math.log(chosen) + self._log_likelihoods(1 - crossing)
        if_not = math.log1p(-chosen) + self._log_likelihoods(crossing)
        log_ratio = np.sum(np.logaddexp(if_chosen, if_not) - self._log_likelihoods(self._share))
        return bool(log_ratio > -math.log(by_chance))

    @property
    def _share(self) -> float:
        return float(self.treated.sum() / self.sizes.sum())

    @property
    def _crossed(self) -> Ints:
        return np.minimum(self.treated, self.controls)

    def _log_likelihoods(self, chance: float) -> Floats:
        return self.treated * math.log(chance) + self.controls * math.log1p(-chance)

    def _has_value_for_none(self) -> bool:
        """Whether one value stands for a whole arm, as a dose of 0 does.

        One treated state does too, but it is about as large as the others.
        """
        of_controls, of_treated = (
            arm.max() > 0.75 * arm.sum() for arm in (self.controls, self.treated)
        )
        return bool(of_controls or (of_treated and self.treated.max() > 3 * self.controls.max()))

    def _neighbours_differ(self) -> bool:
        """Whether rows of neighbouring values differ in treatment far more than those of one.

        They do not in an ordinary covariate, however strongly it bears on the treatment.
        """
        shares = self.shares
        within = np.mean(2 * shares * self.controls / (self.sizes - 1))
        across = shares[1:] * (1 - shares[:-1]) + shares[:-1] * (1 - shares[1:])
        error = math.sqrt(across.mean() * np.mean(1 / (self.sizes - 1)) / len(shares))
        is_cutoff = across.sum() < 2
        excess = across.mean() - within
        return not is_cutoff and bool(excess > max(4 * error, _CORRELATION * across.mean()))

    def _are_numbered(self) -> bool:
        """Whether they may be clusters that are numbered arm by arm, and no scale with a cutoff.

        A scale's values are more mixed near the cutoff, or their sizes rise and fall smoothly.
        """
        is_treated = self.shares > 0.5
        if self.sizes.sum() < self.rows / 2 or is_treated.all() or not is_treated.any():
            return False
        switches = is_treated[1:] != is_treated[:-1]
        is_near = np.append(switches, False) | np.append(False, switches)
        rate = self._crossed.sum() / self.sizes.sum()
        expected = rate * self.sizes[is_near].sum()
        if self._crossed[is_near].sum() > expected + 3 * math.sqrt(expected) + 2:
            return False
        logs = np.log(self.sizes)
        logs -= np.where(is_treated, logs[is_treated].mean(), logs[~is_treated].mean())
        return bool(logs[1:] @ logs[:-1] <= 2.3 * (logs @ logs) / math.sqrt(len(logs)) + 1e-9)
