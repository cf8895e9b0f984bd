"""Predicting each unit from a model that never saw it."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from entirematch.arrays import Floats, Ints, Mask
from entirematch.solver.cores import Cores

Predictor = Callable[[Floats], Floats]

FOLDS = 5  # more lets each model see more of the data, and takes that much longer


def assign_folds(groups: Ints, treated: Mask, parts: int) -> Ints:
    """Each unit's part. A group stays whole, and each part gets its share of those that hold only
    controls, both arms, or only treated units."""
    group = np.unique(groups, return_inverse=True)[1]
    kind = 1 * (np.bincount(group, treated) > 0) + (np.bincount(group, ~treated) == 0)
    turn = np.empty_like(kind)
    turn[np.argsort(kind, kind="stable")] = np.arange(len(kind))
    return np.asarray(turn[group] % parts)


def cross_fit(
    predict: Callable[[Ints, Ints], Floats],
    fold: Ints,
    cores: Cores,
    most_rows: int,
    teaches: Mask | bool = True,
) -> Floats:
    """`predict(seen, held_out)` gives a value, or a row of them, for each held-out unit.

    Units must be in an order that says nothing about them, since a model sees only the first
    `most_rows` outside its fold, among those where `teaches` holds.
    """
    parts = [np.flatnonzero(fold == number) for number in np.unique(fold)]

    def predict_part(held_out: Ints) -> Floats:
        seen = np.flatnonzero(teaches & (fold != fold[held_out[0]]))[:most_rows]
        # OpenMP keeps its limit for each thread, so ours must each set it.
        with one_native_thread("openmp"):
            return predict(seen, held_out)

    predictions = np.concatenate(cores.map(predict_part, parts))
    return predictions[np.argsort(np.concatenate(parts))]


def one_native_thread(kind: str | None = None) -> AbstractContextManager[Any]:
    """Our threads each call BLAS and OpenMP. Theirs would compete, and change the rounding."""
    return _thread_pools().select(user_api=[kind] if kind else ["blas", "openmp"]).limit(limits=1)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
