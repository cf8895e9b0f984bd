"""What the solver is measured against: dense solvers, and one bare product over all pairs."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from entirematch.arrays import Floats, Ints
from entirematch.matching.covariates import encode
from entirematch.matching.distance import whiten
from entirematch.matching.score import fit_logistic
from entirematch.matching.strata import stratum_numbers
from entirematch.solver.exact import solve_exactly

_UNITS_PER_DISTANCE = 1e6


@dataclass(frozen=True)
class DenseStratum:
    points: tuple[Floats, Floats]  # of the rows, and of the columns
    scores: tuple[Floats, Floats]
    sites: tuple[Ints, Ints]
    ratio: int
    caliper: float

    @property
    def pairs(self) -> int:
        return len(self.scores[0]) * len(self.scores[1])


def strata_of(table: pd.DataFrame, columns: list[str]) -> Iterator[DenseStratum]:
    """The default design on the ordinary study."""
    covariates, treated = encode(table, columns), table["treat"].to_numpy()
    chosen = covariates.informative(columns)
    score = fit_logistic(covariates, chosen, treated)[0]
    points, site = (
        whiten(covariates, chosen, ranked=True),
        table["site"].cat.codes.to_numpy("int64"),
    )
    numbers = stratum_numbers(score, 5)
    for number in range(1, 6):
        arms = (np.flatnonzero((numbers == number) & arm) for arm in (treated, ~treated))
        rows, others = sorted(arms, key=len)
        yield DenseStratum(
            (points[rows], points[others]),
            (score[rows], score[others]),
            (site[rows], site[others]),
            min(number, len(others) // len(rows)),
            0.5 * float(score.std(ddof=1)),
        )


def dense_solve(strata: list[DenseStratum], solver: str) -> tuple[float, float]:
    """The total distance, and the seconds spent in the solver alone, with every arc built."""
    solve: Callable[..., Ints] = {"OR-Tools": solve_exactly, "LEMON": _lemon}[solver]
    total = seconds = 0.0
    for stratum in strata:
        (ones, zeros), (row_site, column_site) = stratum.points, stratum.sites
        costs = (ones**2).sum(axis=1)[:, None] + (zeros**2).sum(axis=1) - 2 * ones @ zeros.T
        apart = np.abs(np.subtract.outer(*stratum.scores))
        costs = (costs + 1000 * np.maximum(apart - stratum.caliper, 0)).ravel()

        rows, columns, sites = len(ones), len(zeros), max(row_site.max(), column_site.max()) + 1
        column, level = rows + np.arange(columns), rows + columns + np.arange(sites)
        wanted = stratum.ratio * np.bincount(row_site, minlength=sites)
        must = np.minimum(wanted, np.bincount(column_site, minlength=sites))
        tail = np.concatenate([np.repeat(np.arange(rows), columns), column, level])
        head = np.concatenate(
            [np.tile(column, rows), level[column_site], 0 * level + level[-1] + 1]
        )
        upper = np.concatenate([np.ones(len(costs) + columns, np.int64), np.full(sites, columns)])
        cost = np.zeros(len(tail), np.int64)
        cost[: len(costs)] = np.round(costs * _UNITS_PER_DISTANCE)
        supply = np.concatenate([np.full(rows, stratum.ratio), 0 * column, -must, [0]])
        supply[-1] = -supply.sum()

        start = time.perf_counter()
        flow = solve(tail, head, upper, cost, supply)
        seconds += time.perf_counter() - start
        total += float(costs @ flow[: len(costs)])
    return total, seconds


def _lemon(tail: Ints, head: Ints, upper: Ints, cost: Ints, supply: Ints) -> Ints:
    from pylmcf import Graph

    graph = Graph(len(supply), tail, head)
    graph.set_node_supply(supply)
    graph.set_edge_capacities(upper)
    graph.set_edge_costs(cost)
    graph.solve()
    return np.asarray(graph.result())


def bare_product(strata: list[DenseStratum], threads: int) -> float:
    """Seconds for a float32 product over all within-stratum pairs, thrown away as it is made.

    The faster of two ways: small blocks shared among threads, or large ones threaded by BLAS.
    """
    operands = [[side.astype(np.float32) for side in stratum.points] for stratum in strata]

    def timed(height: int, width: int, own_threads: int) -> float:
        def band(task: list[np.ndarray]) -> None:
            rows, columns = task
            out = np.empty(len(rows) * width, np.float32)
            for left in range(0, len(columns), width):
                block = columns[left : left + width]
                np.dot(rows, block.T, out=out[: len(rows) * len(block)].reshape(len(rows), -1))

        tasks = [
            [rows[top : top + height], columns]
            for rows, columns in operands
            for top in range(0, len(rows), height)
        ]
        with threadpool_limits(threads // own_threads), ThreadPoolExecutor(own_threads) as pool:
            start = time.perf_counter()
            list(pool.map(band, tasks))
            return time.perf_counter() - start

    return min(timed(384, 512, threads), timed(1024, 2048, 1))
