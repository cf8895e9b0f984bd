"""Bell and McCaffrey's (2002) CR2 standard errors, with Satterthwaite's degrees of freedom.

For an estimate a'y and the residuals e = (I - H) y of a weighted regression, group j adds

    (a_j' A_j e_j)^2    to the variance, where    A_j = [(I - H)_j (I - H)_j']^(-1/2).

A_j undoes the shrinking of a group's own residuals by the fit, which is what makes the usual errors
too small with few groups. The formulas are Pustejovsky and Tipton's (2018), for sampling weights.
"""

from dataclasses import dataclass

import numpy as np

from entirematch.arrays import Floats, Ints, chunks

_SINGULAR = 1e-9  # a direction that the fit takes out of a group entirely


@dataclass(frozen=True)
class Regression:
    """A weighted regression on an orthonormal basis, whose errors are clustered by `groups`."""

    basis: Floats  # units by terms, with basis' W basis = I
    weights: Floats
    groups: Ints

    def residuals(self, outcome: Floats) -> Floats:
        return np.asarray(outcome - self.basis @ (self.weights * outcome @ self.basis))

    def influence(self, coefficients: Floats, outcome: Floats) -> tuple[Floats, float]:
        """Give each unit's influence on `coefficients @ outcome`, and the degrees of freedom."""
        weighted = self.basis * self.weights[:, None]
        overlap = weighted.T @ weighted
        adjusted = self._adjusted(coefficients, weighted, overlap)
        influence = adjusted * self.residuals(outcome)

        # Were the units independent, the groups' covariance would be diag(own) + shared C shared'.
        own = self._totals(adjusted**2)
        shared = np.column_stack(
            [self._totals(adjusted * term) for term in (*self.basis.T, *weighted.T)]
        )
        mixed = shared @ _mixing(overlap)
        diagonal = np.einsum("ij,ij->i", mixed, shared)
        across = mixed.T @ shared
        squares = own @ (own + 2 * diagonal) + np.sum(across * across.T)
        return influence, float((own + diagonal).sum() ** 2 / squares) if squares > 0 else 0.0

    def influence_if_groups_are_alike(
        self, coefficients: Floats, outcome: Floats
    ) -> tuple[Floats, float]:
        """The same where an arm is one group, whose own residual the fit takes out.

        The other groups' spread stands for its own, as in Conley and Taber (2011). A group's mean
        has a variance of its own, plus its units' over their number.
        """
        residuals = self.residuals(outcome)
        sizes = np.bincount(self.groups)
        means = self._totals(residuals) / sizes
        within = np.sum((residuals - means[self.groups]) ** 2) / max(len(outcome) - len(sizes), 1)
        sums = np.column_stack([self._totals(self.weights * term) for term in self.basis.T])
        group_means = np.column_stack([self._totals(term) / sizes for term in self.basis.T])
        remaining = np.maximum(1 - np.einsum("ij,ij->i", sums, group_means), 0.0)
        df = max(float(remaining.sum()), 0.5)
        between = max((means @ means - within * remaining @ (1 / sizes)) / df, 0.0)
        totals = self._totals(coefficients)
        variances = between * totals**2 + within * self._totals(coefficients**2)
        # Satterthwaite's: what is left of the means' variance is less sure than all of it.
        of_means = totals @ totals * (means @ means) / df
        if of_means > variances.sum():
            df = max(df * float(variances.sum() / of_means) ** 2, min(df, 2.0))
        return (np.copysign(np.sqrt(variances), totals) / sizes)[self.groups], df

    def _totals(self, values: Floats) -> Floats:
        return np.bincount(self.groups, values).astype(np.float64)

    def _adjusted(self, coefficients: Floats, weighted: Floats, overlap: Floats) -> Floats:
        """A_j a_j. Under the root is I + U C U' for a thin U, so no large matrix is formed."""
        order = np.argsort(self.groups, kind="stable")
        sizes = np.bincount(self.groups)
        starts = np.cumsum(sizes) - sizes
        adjusted = coefficients.copy()
        mixing = _mixing(overlap)
        for size in np.unique(sizes[sizes > 0]).tolist():
            alike = starts[sizes == size]
            for some in chunks(len(alike), size * len(mixing)):
                units = order[alike[some, None] + np.arange(size)]
                axes, spans = np.linalg.qr(
                    np.concatenate([self.basis[units], weighted[units]], axis=2)
                )
                shifts, turns = np.linalg.eigh(spans @ mixing @ spans.transpose(0, 2, 1))
                axes = axes @ turns
                eigenvalues = 1 + shifts
                inverse_roots = np.maximum(eigenvalues, _SINGULAR) ** -0.5
                factors = np.where(eigenvalues > _SINGULAR, inverse_roots, 0.0)
                along = np.einsum("gik,gi->gk", axes, coefficients[units])
                adjusted[units] += np.einsum("gik,gk->gi", axes, (factors - 1) * along)
        return adjusted


def _mixing(overlap: Floats) -> Floats:
    """C, such that (I - H)(I - H)' = I + U C U' for U = [basis, W basis]."""
    minus = -np.eye(len(overlap))
    return np.block([[overlap, minus], [minus, 0 * minus]])
