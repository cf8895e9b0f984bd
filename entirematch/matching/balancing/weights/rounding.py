"""From fractional weights to those of whole sets: m for a shared control, 1/k for one of k."""

import math

import numpy as np
from numba import njit

from entirematch.arrays import Floats, Ints, first_members, group_codes, rank_in_group
from entirematch.matching.balancing.weights.continuous import ContinuousWeights, WeightProgram

_WORK = 2e8  # swaps tried, times terms
_FETCHING = 100  # what it costs to fetch a pair, in terms
_FEWEST_SWEEPS = 3
_MOST_SWEEPS = 40
_PATIENCE = 5  # times as many sweeps, while a limit is still passed and trades are still found
_LEAST_GAIN = 1e-6  # so that rounding decides no trade
_LEAST_TRIED = 3000  # in a sweep, or every pair of a small study


def whole_weights(
    program: WeightProgram, continuous: ContinuousWeights, most_controls: int, limits: Floats
) -> Floats:
    """Round the weights to those of matched sets, and trade among controls to restore balance.

    `limits` are the program's allowances with the room for rounding given back.
    """
    # Each level of fine balance is rounded by itself, so that it keeps its total.
    cell = group_codes(len(program.block), [program.block, *program.controls.levels.T[-1:]])
    totals = np.bincount(cell, continuous.weights).astype(np.float64)
    served_in = _apportioned(totals, program.block[first_members(cell)], program.treated_in)
    by_cell = np.split(np.argsort(cell, kind="stable"), np.cumsum(np.bincount(cell))[:-1])
    weights = np.empty(len(cell))
    for members, served in zip(by_cell, served_in.tolist(), strict=True):
        lumped = _lumped(continuous.weights[members], 1 / most_controls)
        heaviest_first = np.argsort(-np.round(lumped, 4), kind="stable")
        whole = _cut(lumped[heaviest_first].tolist(), served, most_controls, int(program.most))
        weights[members[heaviest_first]] = whole
    pushes = continuous.multipliers - program.penalties * program.imbalance(continuous.weights)
    _trade_into_balance(program, weights, cell, limits, np.round(pushes, 3))
    return weights


def _apportioned(totals: Floats, block: Ints, block_totals: Floats) -> Ints:
    """Whole numbers that add up rightly in each block: the largest remainders are rounded up."""
    totals = np.round(totals, 4)
    whole = np.floor(totals)
    spare = block_totals - np.bincount(block, whole)
    order = np.argsort(whole - totals, kind="stable")
    whole[order] += rank_in_group(block[order]) < spare[block[order]]
    return whole.astype(np.int64)


def _lumped(weights: Floats, least: float) -> Floats:
    """Weights under the least that a set allows become that or 0, in turn, with the same total."""
    light = weights < least
    passed = np.floor(np.cumsum(weights * light) / least + 0.4817)
    return np.where(light, np.diff(passed, prepend=0) * least, weights)


def _cut(weights: list[float], unserved: int, most_controls: int, most_served: int) -> list[float]:
    """Controls, heaviest first, are cut into sets for the `unserved` treated. What one set gains or
    loses by rounding is carried to the next."""
    whole: list[float] = []
    carried = 0.0
    while unserved:
        start = len(whole)
        weight = weights[start]
        after = len(weights) - start
        sizes = (math.floor(1 / max(weight, 1e-9)) + more for more in (0, 1))
        shapes = {(1, max(min(size, most_controls, after), 1)) for size in sizes}
        needed = max(unserved - most_served * (after - 1), 0)
        shapes |= {
            (min(m, unserved), 1) for m in (needed, math.floor(weight), math.ceil(weight)) if m
        }
        misses = []
        for served, size in sorted(shapes):
            if served <= most_served and unserved - served <= most_served * (after - size):
                members = weights[start : start + size]
                carry = carried + sum(members) - served
                moved = sum(abs(each - served / size) for each in members)
                misses.append((round(abs(carry) + moved / 2, 6), served, size, carry))
        _, served, size, carried = min(misses)
        whole += [served / size] * size
        unserved -= served
    return whole + [0.0] * (len(weights) - len(whole))


def _trade_into_balance(
    program: WeightProgram, weights: Floats, cell: Ints, limits: Floats, pushes: Floats
) -> None:
    """Move weight between pairs of controls in a block, wherever that lowers the objective and
    leaves weights that sets allow. A pair swaps weights, or one takes over a treated unit."""
    terms = program.controls
    imbalance = program.imbalance(weights)
    rng = np.random.default_rng(0)
    affordable = _WORK / len(weights) / (len(terms.steps) + _FETCHING)
    sweeps = np.clip(affordable, _FEWEST_SWEEPS, _MOST_SWEEPS)
    most_served = int(program.most)
    everyone = np.arange(len(weights))
    last_trade = 0
    for sweep in range(int(sweeps * _PATIENCE)):
        is_stuck = sweep > max(last_trade, sweeps) + _PATIENCE
        if is_stuck or (sweep >= sweeps and (np.abs(imbalance) <= limits).all()):
            break
        # Limits are soft at first, or they would bar most trades that mend a penalized term.
        barrier = program.barrier ** min(sweep / sweeps * 1.25, 1.0)
        # A soft barrier stands further in, to push as hard as it did before rounding.
        upper = limits - np.maximum(pushes, 0) / barrier
        lower = -limits - np.minimum(pushes, 0) / barrier
        problem = terms.counts, terms.steps, terms.levels, program.penalties, lower, upper, barrier
        # Every other sweep keeps to the finest level of fine balance.
        group = cell if sweep % 2 else program.block
        pairs = _drawn_pairs(everyone, group, rng)
        trades = _try_trades(pairs, 0, weights, imbalance, program.variances, *problem)
        # Among controls that serve one unit each, taking over costs precision, so that comes last.
        serving = np.flatnonzero(weights >= (2 if sweep < sweeps else 1))
        pairs = _drawn_pairs(serving, group, rng)
        trades += _try_trades(pairs, most_served, weights, imbalance, program.variances, *problem)
        if trades:
            last_trade = sweep


def _drawn_pairs(units: Ints, group: Ints, rng: np.random.Generator) -> Ints:
    """Each of the units in turn, with another of them from its own group."""
    units = units[np.argsort(group[units], kind="stable")]
    sizes = np.bincount(group[units])
    turns = min(math.ceil(_LEAST_TRIED / max(len(units), 1)), 2 * len(units))
    first = np.tile(units, turns)
    end = np.cumsum(sizes)[group[first]]
    second = units[rng.integers(end - sizes[group[first]], end)]
    return np.column_stack([first, second])


@njit(nogil=True, cache=True, fastmath={"reassoc"})
def _try_trades(
    pairs: Ints,
    most_served: int,
    weights: Floats,
    imbalance: Floats,
    variances: Floats,
    counts: np.ndarray,
    steps: Floats,
    levels: Ints,
    penalties: Floats,
    lower: Floats,
    upper: Floats,
    barrier: float,
) -> int:
    """How many were made. With `most_served` of 0 a pair swaps weights, and otherwise its first
    takes 1 from its second."""
    trades = 0
    for one, other in pairs:
        moved = 1.0 if most_served else weights[other] - weights[one]
        if moved == 0 or one == other:
            continue
        if most_served and (weights[other] < 1 or weights[one] >= most_served):
            continue
        change = variances[one] * moved * (moved + 2 * weights[one])
        change += variances[other] * moved * (moved - 2 * weights[other])
        for k in range(len(steps)):
            before = imbalance[k]
            after = before - moved * steps[k] * (float(counts[one, k]) - counts[other, k])
            change += penalties[k] * (after**2 - before**2)
            past_after = max(after - upper[k], 0.0) ** 2 + max(lower[k] - after, 0.0) ** 2
            past_before = max(before - upper[k], 0.0) ** 2 + max(lower[k] - before, 0.0) ** 2
            change += barrier * past_after
            change -= barrier * past_before
        for gaining, losing in zip(levels[one], levels[other]):  # noqa: B905
            if gaining != losing:
                change += penalties[gaining] * moved * (moved - 2 * imbalance[gaining])
                change += penalties[losing] * moved * (moved + 2 * imbalance[losing])
        if change >= -_LEAST_GAIN:
            continue
        trades += 1
        if most_served:
            weights[one] += 1
            weights[other] -= 1
        else:
            weights[one], weights[other] = weights[other], weights[one]
        for k in range(len(steps)):
            imbalance[k] -= moved * steps[k] * (float(counts[one, k]) - counts[other, k])
        for gaining, losing in zip(levels[one], levels[other]):  # noqa: B905
            imbalance[gaining] -= moved
            imbalance[losing] += moved
    return trades
