"""Adaptive regression splines, after Friedman (1991), with steps as well as hinges.

    f(x) = b_0 + sum of b_t B_t(x)

Each term B_t is a product of up to three pieces. A piece is one feature, or a step or a hinge in it
at a knot. Terms are added greedily, each an earlier term or piece times one more piece, while they
lower the squared error by more than chance would; those that later ones made needless are removed.
Trees need many leaves for a smooth slope, so where the truth is smooth this fits far closer.
"""

from typing import NamedTuple

import numpy as np

from entirematch.arrays import Floats, Ints
from entirematch.learning.cross_fitting import Predictor

_COARSE_KNOTS = 4  # on every feature, to learn which matter
_FINE_KNOTS = 19  # on those that do: more places a step better, and slows each round
_MOST_FEATURES = 150  # the rest, least related to the response, are left to the other learners
_MOST_TERMS = 120
_MOST_PIECES = 3
_FIRST_PARENTS = 50  # more finds pure interactions among more features, and slows each round
_PRODUCT_WEIGHT = 0.5  # beside a single piece's 1, or products would stand in for main effects
_SHORTLIST = 250  # products whose gain is worked out exactly in a round
_TERMS_A_ROUND = 10  # more gives fewer rounds, and poorer terms late in each
_FEWEST_UNITS = 8  # that a term rests on, or it would chase outliers
_RIDGE = 1.0  # on standardized terms, against near copies
_STEPS, _HINGES = ("step up", "step down"), ("hinge up", "hinge down")


class _Piece(NamedTuple):
    feature: int
    shape: str = "line"
    knot: float = 0.0

    def of(self, features: Floats) -> Floats:
        beyond = features[:, self.feature] - self.knot
        if self.shape in _STEPS:
            return np.asarray((beyond > 0) == (self.shape == "step up"), dtype=beyond.dtype)
        if self.shape == "line":
            return beyond
        return np.maximum(beyond if self.shape == "hinge up" else -beyond, 0)


Term = tuple[_Piece, ...]


def fit_splines(features: Floats, response: Floats) -> Predictor:
    """Screen the features with a few knots, select terms with many, and prune them."""
    low, high = features.min(axis=0), features.max(axis=0)
    centre, spread = np.median(features, axis=0), np.where(low < high, features.std(axis=0), 1.0)

    def scaled(rows: Floats) -> Floats:
        # Products of hinges grow fast, so nothing is carried beyond the range that was seen.
        return np.asfortranarray((np.clip(rows, low, high) - centre) / spread)

    seen = scaled(features)
    intercept = response.mean()
    unit = response.std() or 1.0
    residual = (response - intercept) / unit
    related = np.argsort(-np.abs(residual @ seen), kind="stable")[:_MOST_FEATURES]
    rough = _grow(seen, residual, _pieces(seen, related, _COARSE_KNOTS), _MOST_TERMS // 2)
    used = np.unique([piece.feature for term in rough for piece in term]).astype(np.int64)
    terms = _grow(seen, residual, _pieces(seen, used, _FINE_KNOTS), _MOST_TERMS)

    basis = _basis(seen, terms)
    means, sizes = basis.mean(axis=0), np.maximum(basis.std(axis=0), 1e-12)
    slopes = _pruned_slopes((basis - means) / sizes, residual) / sizes * unit
    return lambda rows: np.asarray(intercept + (_basis(scaled(rows), terms) - means) @ slopes)


def _pieces(features: Floats, chosen: Ints, knots: int) -> list[_Piece]:
    pieces = []
    for feature in chosen.tolist():
        values = np.unique(features[:, feature])
        if len(values) == 2:
            pieces += [_Piece(feature, shape, values[0]) for shape in _STEPS]
        elif len(values) > 2:
            pieces.append(_Piece(feature))
            shares = np.arange(1, knots + 1) / (knots + 1)
            cuts = np.unique(np.quantile(features[:, feature], shares, method="lower"))
            for knot in cuts[cuts < values[-1]]:
                shapes = _STEPS + _HINGES if knot > values[0] else _STEPS
                pieces += [_Piece(feature, shape, knot) for shape in shapes]
    return pieces


def _basis(features: Floats, terms: list[Term]) -> Floats:
    basis = np.ones((len(features), len(terms)), order="F")
    for position, term in enumerate(terms):
        for piece in term:
            basis[:, position] *= piece.of(features)
    return basis


def _least_gain(units: int, squared_error: float) -> float:
    """The least fall in squared error that earns a term its place: Schwarz's criterion."""
    return float(1.3 * np.log(units) * squared_error / units)


def _grow(features: Floats, response: Floats, pieces: list[_Piece], most: int) -> list[Term]:
    """Forward selection. Single precision will do, since the terms are fitted again."""
    units, terms = len(response), list[Term]()
    if not pieces:
        return terms
    values = np.array([piece.of(features) for piece in pieces], dtype=np.float32)
    squares, residual = values**2, response.astype(np.float32)
    axes = np.full((most + 1, units), units**-0.5, dtype=np.float32)  # orthonormal, as terms come
    # Lines are parents from the start, or a product whose factors do nothing alone would be missed.
    lines = [(piece,) for piece in pieces if piece.shape == "line"]
    parents: list[Term] = [(), *lines[:_FIRST_PARENTS]]
    factors, sizes = np.zeros((0, units), np.float32), np.zeros((0, len(pieces)), np.float32)
    while len(terms) < most:
        new = _basis(features, parents[len(factors) :]).T.astype(np.float32)
        factors = np.vstack([factors, new])
        sizes = np.vstack([sizes, new**2 @ squares.T - (new @ values.T) ** 2 / units])
        promise = ((factors * residual) @ values.T) ** 2 / np.maximum(sizes, 1e-3)
        parent, piece = np.divmod(_shortlist(promise), len(pieces))
        products = factors[parent] * values[piece]
        weight = np.where(parent, _PRODUCT_WEIGHT, 1.0)
        chosen = _take_best(products, weight, axes, len(terms) + 1, residual)
        if not chosen:
            break
        for k in chosen:
            terms.append(term := (*parents[parent[k]], pieces[piece[k]]))
            fresh = dict.fromkeys([term, term[-1:], (_Piece(term[-1].feature),)])
            parents += [t for t in fresh if len(t) < _MOST_PIECES and t not in parents]
    return terms


def _shortlist(promise: np.ndarray) -> Ints:
    """The most promising products. Single pieces, in the first row, get places of their own: the
    terms so far explain most of each, so their promise understates their gain."""
    flat, singles = promise.ravel(), np.argsort(-promise[0], kind="stable")[: _SHORTLIST // 2]
    best = np.argpartition(-flat, min(_SHORTLIST, len(flat)) - 1)[:_SHORTLIST]
    return np.union1d(singles, best)


def _take_best(
    products: np.ndarray, weight: Floats, axes: np.ndarray, count: int, residual: np.ndarray
) -> list[int]:
    """One round's terms. Extends the first `count` of `axes` and updates `residual`, in place."""
    units, chosen = len(residual), list[int]()
    whole = np.einsum("ij,ij->i", products, products)
    along = products @ axes[:count].T
    unexplained = whole - np.einsum("ij,ij->i", along, along)
    usable = np.count_nonzero(products, axis=1) >= _FEWEST_UNITS
    for place in range(count, min(count + _TERMS_A_ROUND, len(axes))):
        usable &= unexplained > 1e-4 * whole
        gain = np.where(usable, (products @ residual) ** 2 / np.maximum(unexplained, 1e-12), 0)
        best = int((gain * weight).argmax())
        if gain[best] <= max(_least_gain(units, float(residual @ residual)), 1e-7 * units):
            break
        axis = products[best] - axes[:place] @ products[best] @ axes[:place]
        axis -= axes[:place] @ axis @ axes[:place]  # twice, for single precision
        axes[place] = axis = axis / np.linalg.norm(axis)
        residual -= axis * (axis @ residual)
        unexplained -= (products @ axis) ** 2
        usable[best] = False
        chosen.append(best)
    return chosen


def _pruned_slopes(basis: Floats, response: Floats) -> Floats:
    """Least squares, removing the least useful term while it is not worth its place."""
    inverse = np.linalg.inv(basis.T @ basis + _RIDGE * np.eye(basis.shape[1]))
    slopes, kept = inverse @ (response @ basis), np.ones(basis.shape[1], dtype=bool)
    least_gain = _least_gain(len(response), float(np.sum((response - basis @ slopes) ** 2)))
    while kept.any():
        loss = np.where(kept, slopes**2 / np.where(kept, np.diag(inverse), 1.0), np.inf)
        worst = int(loss.argmin())
        if loss[worst] > least_gain:
            break
        pull = inverse[:, worst] / inverse[worst, worst]
        slopes, inverse = slopes - pull * slopes[worst], inverse - np.outer(pull, inverse[worst])
        kept[worst] = False
    return np.where(kept, slopes, 0.0)
