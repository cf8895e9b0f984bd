"""Scores for the sensitivity analysis: each unit's outcome against the rest of its set.

A full match can have sets of thousands, so the pairs within a set are counted, not listed.
"""

import numpy as np

from entirematch.estimation.sample import Sample

TRIM = 2.5  # Huber's psi levels off at this many median differences
_LISTABLE_PAIRS = 4_000_000


def mean_scores(sample: Sample) -> np.ndarray:
    """Scores whose sum over the treated is proportional to the estimated effect."""
    origin = np.empty(len(sample.sizes))
    origin[sample.sets] = sample.outcome  # from any one member, a tied set gives exactly 0
    outcome = sample.outcome - origin[sample.sets]
    deviations = outcome - (sample.total(outcome) / sample.sizes)[sample.sets]
    return deviations * (sample.sizes / (sample.sizes - sample.treated_counts))[sample.sets]


def huber_scores(sample: Sample) -> np.ndarray:
    """Each unit's mean of psi(difference) over its set (Rosenbaum 2007)."""
    order = np.lexsort((sample.outcome, sample.sets))
    sets = sample.sets[order]
    outcome = sample.outcome[order]
    end = np.cumsum(sample.sizes)[sets]
    start = end - sample.sizes[sets]
    cap = TRIM * _median_difference(sets, outcome, end)
    if cap == 0:
        return np.zeros(len(order))

    # Narrowing every wider step to the cap changes no psi, and keeps outliers out of the sums.
    position = np.cumsum(np.clip(np.diff(outcome, prepend=outcome[0]) / cap, 0, 1))
    position -= position[start]
    low = _reach(sets, position, -1.0)
    high = _reach(sets, position, 1.0)
    running = np.concatenate([[0.0], np.cumsum(position)])
    near = (high - low) * position - (running[high] - running[low])
    scores = np.empty(len(order))
    scores[order] = (near + (low - start) - (end - high)) / (end - start)
    return scores


def _reach(sets: np.ndarray, values: np.ndarray, offset: float) -> np.ndarray:
    """For each unit, the index just past those of its set with at most its value plus `offset`."""
    keys = sets + 1j * values  # complex numbers sort by real part, then by imaginary part
    return np.searchsorted(keys, keys + 1j * offset, side="right")


def _median_difference(sets: np.ndarray, values: np.ndarray, end: np.ndarray) -> float:
    """The median absolute difference within sets; where that is 0, that of the nonzero ones."""
    for begin in (np.arange(1, len(values) + 1), _reach(sets, values, 0.0)):
        pairs = int(np.sum(end - begin))
        middle = {(pairs - 1) // 2, pairs // 2} if pairs else set()
        differences = [_select(sets, values, begin, end, rank) for rank in middle]
        if any(differences):
            return sum(differences) / len(differences)
    return 0.0


def _select(
    sets: np.ndarray, values: np.ndarray, begin: np.ndarray, end: np.ndarray, rank: int
) -> float:
    """The difference of a given rank among values[begin[i]:end[i]] - values[i], over all i."""
    while (pairs := int(np.sum(end - begin))) > _LISTABLE_PAIRS:
        live = np.flatnonzero(end > begin)
        smallest = np.min(values[begin[live]] - values[live])
        largest = np.max(values[end[live] - 1] - values[live])
        pivot = float(smallest + largest) / 2
        cut = np.clip(_reach(sets, values, pivot), begin, end)
        below = int(np.sum(cut - begin))
        if below in (0, pairs):  # all that remain are equal, but for rounding
            return pivot
        if rank < below:
            end = cut
        else:
            begin = cut
            rank = rank - below
    counts = end - begin
    partners = np.arange(pairs) + np.repeat(end - np.cumsum(counts), counts)
    return float(np.partition(values[partners] - np.repeat(values, counts), rank)[rank])
