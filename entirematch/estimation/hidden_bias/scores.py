"""Scores for the sensitivity analysis: each unit's outcome against the rest of its set.

A full match can have sets of thousands, so the pairs within a set are counted, not listed.
"""

import numpy as np

from entirematch.estimation.sample import Sample

TRIM = 2.5  # Huber's psi levels off at this many median differences
_LISTABLE_PAIRS = 4_000_000


def mean_scores(sample: Sample) -> np.ndarray:
    """Scores whose sum over the treated is proportional to the estimated effect."""
    deviations = _within_sets(sample, sample.outcome)
    return deviations * (sample.sizes / (sample.sizes - sample.treated_counts))[sample.sets]


def _within_sets(sample: Sample, values: np.ndarray) -> np.ndarray:
    origin = np.empty(len(sample.sizes))
    origin[sample.sets] = values  # from any one member, a tied set gives exactly 0
    values = values - origin[sample.sets]
    return np.asarray(values - (sample.total(values) / sample.sizes)[sample.sets])


def adjusted_huber_scores(unexplained: Sample, observed: Sample, explained: Sample) -> np.ndarray:
    """Huber's scores of an outcome less the covariates' part, which is `explained`.

    Where most outcomes are 0, most of what is unexplained is only that part. So the scale is at
    least the observed outcome's, and whatever the scores still owe to that part is taken out.
    """
    scale = max(median_difference(unexplained), median_difference(observed))
    scores = huber_scores(unexplained, scale)
    part = _within_sets(unexplained, explained.outcome)
    if not scale or np.abs(part).max() <= 1e-9 * scale:
        return scores
    terms = np.column_stack([part / scale, _within_sets(unexplained, 1.0 * unexplained.treated)])
    return np.asarray(scores - np.linalg.lstsq(terms, scores)[0][0] * terms[:, 0])


def huber_scores(sample: Sample, scale: float) -> np.ndarray:
    """Each unit's mean of psi(difference) over its set (Rosenbaum 2007)."""
    order, sets, outcome, end = _sorted_within_sets(sample)
    start = end - sample.sizes[sets]
    cap = TRIM * scale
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


def _sorted_within_sets(sample: Sample) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The order, and in that order the sets, the outcomes, and where each unit's set ends."""
    order = np.lexsort((sample.outcome, sample.sets))
    sets = sample.sets[order]
    return order, sets, sample.outcome[order], np.cumsum(sample.sizes)[sets]


def median_difference(sample: Sample) -> float:
    """The median absolute difference within sets; where that is 0, that of the nonzero ones."""
    _, sets, values, end = _sorted_within_sets(sample)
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
