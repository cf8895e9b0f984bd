"""Cross-fitting: each unit is predicted by a model that was not trained on it."""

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
    """Each unit's fold, of `parts` in all. A group stays whole, and each fold gets its share of the
    groups that hold only controls, both arms, or only treated units."""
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
    may_train: Mask | bool = True,
) -> Floats:
    """Predict each fold from the others, by `predict(training, held_out)`.

    That gives a value, or a row of them, for each held-out unit. Units must be in an uninformative
    order, since a model trains only on the first `most_rows` outside its fold for which `may_train`
    holds.
    """
    parts = [np.flatnonzero(fold == number) for number in np.unique(fold)]

    def predict_part(held_out: Ints) -> Floats:
        training = np.flatnonzero(may_train & (fold != fold[held_out[0]]))[:most_rows]
        # OpenMP keeps its limit for each thread, so ours must each set it.
        with one_native_thread("openmp"):
            return predict(training, held_out)

    predictions = np.concatenate(cores.map(predict_part, parts))
    return predictions[np.argsort(np.concatenate(parts))]


def one_native_thread(kind: str | None = None) -> AbstractContextManager[Any]:
    """Hold BLAS and OpenMP to one thread. Theirs would compete with ours, and change rounding."""
    return _thread_pools().select(user_api=[kind] if kind else ["blas", "openmp"]).limit(limits=1)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
