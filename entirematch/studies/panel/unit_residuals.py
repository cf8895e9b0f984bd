"""How single units vary about a pooled estimate, for what an arm's own spread cannot show."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from entirematch.arrays import Floats, Ints, Mask
from entirematch.contract.thresholds import FEWEST_TO_JUDGE_BY
from entirematch.estimation.long_tails import variance_slope
from entirematch.studies.panel.cohort_period import Contrast


@dataclass(frozen=True)
class _Members:
    """One cohort's members, with sums over its periods. Each period counts by its weight."""

    treated: Mask
    groups: Ints
    weights: Floats
    coefficients: Floats
    residuals: Floats

    @classmethod
    def empty(cls, count: int) -> Self:
        return cls(np.zeros(count, bool), np.zeros(count, np.int64), *np.zeros((3, count)))

    def mean_residuals(self, among: Mask) -> Floats:
        among = among & (self.weights > 0)
        return np.asarray(self.residuals[among] / self.weights[among])


class UnitResiduals:
    """The residual and the coefficient of each unit in each cohort, over the periods added."""

    def __init__(self) -> None:
        self._cohorts: dict[int, _Members] = {}

    def add(self, contrast: Contrast) -> None:
        seen = contrast.seen
        if contrast.cohort not in self._cohorts:
            self._cohorts[contrast.cohort] = _Members.empty(len(seen))
        members = self._cohorts[contrast.cohort]
        inflation = np.where(contrast.treated, 1.0, contrast.inflation[0])
        members.treated[seen] = contrast.treated
        members.groups[seen] = contrast.groups[0]
        members.weights[seen] += contrast.weight
        members.coefficients[seen] += contrast.weight * contrast.coefficients
        members.residuals[seen] += contrast.weight * contrast.residuals * inflation

    def variance_slope(self) -> float:
        """How a unit's variance rises with its mean, from every cohort's two arms together."""
        cohorts = self._cohorts.values()
        arms = [
            each.mean_residuals(arm) for each in cohorts for arm in (each.treated, ~each.treated)
        ]
        return variance_slope(np.concatenate([arm - arm.mean() for arm in arms]))

    def sizes(self) -> tuple[float, float]:
        """The weighted sizes of the treated and of the controls."""
        treated = self._joined("treated")
        coefficients = self._joined("coefficients")
        sizes = np.bincount(treated, coefficients) ** 2 / np.bincount(treated, coefficients**2)
        return float(sizes[1]), float(sizes[0])

    def borrowed_influence(self, squares: float, count: int) -> tuple[Floats, float]:
        """Each of `count` groups' influence and the degrees of freedom, if all groups vary alike.

        The arm with more groups, matched or not, shows what chance could do to the other (Conley
        and Taber 2011). `squares` is the sum of the groups' squared coefficients.
        """
        weights = self._joined("weights")
        treated = self._joined("treated")
        groups = self._joined("groups")
        arms = [arm & (weights > 0) for arm in (~treated, treated)]
        arm = max(arms, key=lambda each: len(np.unique(groups[each])))
        present, group = np.unique(groups[arm], return_inverse=True)
        weights = weights[arm]
        residuals = self._joined("residuals")[arm] / weights
        means = np.bincount(group, weights * residuals) / np.bincount(group, weights)
        influence = np.zeros(count)
        if len(present) < FEWEST_TO_JUDGE_BY or not np.ptp(means):
            return influence, 0.0
        df = len(present) - 1
        spread = means.var(ddof=1)
        # A smaller group varies more, by its members' own noise (Ferman and Pinto 2019).
        within = np.sum((residuals - means[group]) ** 2) / max(len(group) - len(present), 1)
        coefficients = self._joined("coefficients")
        excess = coefficients @ coefficients - squares * np.mean(1 / np.bincount(group))
        variance = spread * squares + within * max(excess, 0.0)
        influence[present] = (means - means.mean()) * np.sqrt(variance / (spread * df))
        return influence, df

    def _joined(self, name: str) -> np.ndarray:
        return np.concatenate([getattr(members, name) for members in self._cohorts.values()])
