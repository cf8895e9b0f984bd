"""Both kinds of scan against the whole matrix of reduced costs."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from entirematch.solver.cores import Cores
from entirematch.solver.pairs import Pairs
from entirematch.solver.scanning import scan as scanning
from entirematch.solver.space import Space

ROWS, COLUMNS, WANTED = 1500, 900, 4
UNITS = ROWS + COLUMNS


@pytest.fixture(params=["tree", "tiles"], autouse=True)
def kind(request, monkeypatch):
    monkeypatch.setattr(scanning, "has_few_dimensions", lambda _: request.param == "tree")


def drawn(seed):
    """The pairs, prices that slope about as the cost does, and all reduced costs."""
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(UNITS, seed % 4)) ** rng.choice([1, 5])
    line = rng.random(UNITS) if seed % 4 == 0 else np.tanh(points[:, 0])
    widths, slopes = np.array([0.0, 0.1]), np.array([1.0, 30.0])
    hinges = slice(rng.integers(1, 3) if seed % 4 == 0 else rng.integers(3))
    limits = rng.normal(size=(rng.integers(3), UNITS)).round(1)
    block, line_limit = rng.integers(rng.choice([1, 3]), size=UNITS), rng.choice([np.inf, 0.2])
    space = Space(
        points,
        np.array([line, line])[hinges],
        widths[hinges],
        slopes[hinges],
        block,
        line,
        line_limit,
        limits,
        np.full(len(limits), 0.35),
        np.arange(UNITS),
    )
    prices = -slopes[hinges].sum() * line + points @ rng.normal(size=seed % 4)
    prices += rng.normal(size=UNITS) * rng.choice([0, 1e-3, 1])

    def apart(values):
        return np.abs(values[:ROWS, None] - values[None, ROWS:])

    costs = sum(apart(each) ** 2 for each in points.T) + prices[ROWS:] - prices[:ROWS, None]
    for width, slope in zip(widths[hinges], slopes[hinges], strict=True):
        costs += slope * np.maximum(apart(line) - width, 0)
    barred = (
        (apart(block) > 0) | (apart(line) > line_limit) | (sum(apart(x) > 0.35 for x in limits) > 0)
    )
    pairs = Pairs.between(space, np.arange(ROWS), np.arange(ROWS, UNITS))
    return pairs, prices, np.where(barred, np.inf, costs)


@pytest.mark.parametrize("seed", range(16))
def test_every_unit_gets_its_best_partners(seed):
    """Full matching takes each control's nearest from the columns' lists."""
    pairs, prices, costs = drawn(seed)
    found = scanning.Scanner(pairs, Cores()).scan(prices, np.full(UNITS, WANTED))
    np.testing.assert_allclose(found.least, costs.min(axis=1), rtol=1e-9, atol=1e-9)
    for lists, matrix in ((found.by_row, costs), (found.by_column, costs.T)):
        best = np.sort(matrix, axis=1)[:, :WANTED]
        listed = matrix[lists.owner, lists.partner]
        in_order = listed[np.lexsort((listed, lists.owner))]
        np.testing.assert_allclose(in_order, best[np.isfinite(best)], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("seed", range(16))
def test_a_jitter_never_lifts_a_floor_above_a_pair(seed):
    pairs, prices, costs = drawn(seed)
    jitter, wanted = 0.01, np.full(UNITS, WANTED)
    found = scanning.Scanner(pairs, Cores()).scan(prices, wanted, 0.5, jitter, rough_columns=True)
    least = np.minimum(costs.min(axis=1), 0.5)
    assert (found.least <= least + 1e-9).all()
    assert (found.least >= least - jitter - 1e-9).all()
    assert np.isfinite(costs[found.found]).all()
    costs[found.by_row.owner, found.by_row.partner] = np.inf
    assert (found.by_row.cutoff - jitter <= costs.min(axis=1) + 1e-9).all()


@pytest.mark.parametrize("seed", range(4))
def test_boxes_in_many_dimensions_hide_no_partner(seed):
    """Binary coordinates, as in most studies, let a scan pass over most boxes."""
    rng, rows, units = np.random.default_rng(seed), 700, 6700
    points = np.hstack([3.0 * (rng.random((units, 8)) < 0.3), rng.normal(size=(units, 3))])
    points += rng.choice([0, 1e4]) * (rng.random((units, 1)) < 0.5)
    none, zeros = np.zeros((0, units)), np.zeros(units, dtype=np.int64)
    space = Space(points, none, *none.T[:2], zeros, zeros, np.inf, none, none[:, 0], zeros)
    prices = rng.normal(size=units) * seed
    costs = cdist(points[:rows], points[rows:], "sqeuclidean") + prices[rows:] - prices[:rows, None]
    pairs = Pairs.between(space, np.arange(rows), np.arange(rows, units))
    found = scanning.Scanner(pairs, Cores(lambda: 2)).scan(prices, np.full(units, WANTED))
    for lists, matrix in ((found.by_row, costs), (found.by_column, costs.T)):
        np.testing.assert_allclose(lists.cutoff, np.sort(matrix)[:, WANTED - 1], atol=1e-9)
