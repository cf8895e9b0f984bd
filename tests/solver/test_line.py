"""Matches on one score, against the general search and against an enumeration."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

from benchmarks.random_shapes import Shape
from entirematch.solver import solve
from tests.support import dense
from tests.support.in_process import links, run


@pytest.fixture
def only_the_line(monkeypatch):
    """A fault in the alignment would otherwise be covered up by the search."""
    monkeypatch.setattr(solve, "Search", None)


def figures(result):
    summary = result.diagnostics.summary
    return summary.matched_treated, summary.matched_controls, summary.total_distance


@pytest.mark.parametrize("seed", range(48))
def test_the_alignment_equals_the_general_search(seed, monkeypatch):
    shape = replace(Shape.drawn(seed), fine_balance="none", limits=["none", "exact"][seed % 2])
    if shape.metric != "propensity" and shape.covariates > 1:
        shape = replace(shape, metric="propensity")
    table, spec = shape.case(1500)
    with monkeypatch.context() as patched:
        patched.setattr(solve, "Search", None)
        aligned = run(table, spec)
    monkeypatch.setattr(solve, "fits_on_line", lambda _: False)
    searched = run(table, spec)
    assert aligned.diagnostics.optimality.proved
    if shape.design == "entire, shared":  # ties decide who is lent to which stratum
        assert figures(aligned)[0] == figures(searched)[0]
    else:
        assert figures(aligned) == pytest.approx(figures(searched), rel=1e-6, abs=1e-12)


@pytest.mark.usefixtures("only_the_line")
@pytest.mark.parametrize("seed", range(60))
def test_the_alignment_is_the_best_of_all_matches(seed):
    rng = np.random.default_rng(seed)
    count, controls, most = rng.integers(1, 4), rng.integers(3, 7), int(rng.integers(1, 4))
    score = rng.integers(1, rng.choice([6, 100]), size=count + controls) / 101
    score[count] = score[0]
    score[-1] += 0.001
    table = pd.DataFrame({"id": range(len(score)), "score": score, "x": range(len(score))})
    table["z"] = table["id"] < count
    caliper = [None, {"width": 0.4, "penalty": 7}, {"width": 0.7, "hard": True}][seed % 3]
    spec = {
        "id": "id",
        "treatment": "z",
        "covariates": ["x"],
        "propensity": {"column": "score"},
        "distance": {"metric": "propensity", "caliper": caliper},
    }
    costs = dense.distance_matrix(table, spec, score)

    def merit(pairs):
        sizes = np.bincount([one for one, _ in pairs], minlength=1)
        total = sum(costs[pair] for pair in pairs)
        return sizes.max() > most, -np.count_nonzero(sizes), -len(pairs), round(total, 9)

    options = [[None, *np.flatnonzero(np.isfinite(column))] for column in costs.T]
    best = min(
        merit([(one, other) for other, one in enumerate(owners) if one is not None])
        for owners in product(*options)
    )
    result = run(table, spec, method="variable_ratio", max_controls=most)
    assert merit([(one, other - count) for one, other in links(result)]) == best


@pytest.mark.parametrize("design", ["total", "full, capped"])
def test_a_crowd_of_ties_is_aligned_too(design, monkeypatch):
    table, spec = Shape(5, "propensity", 1, "soft 0.5", design, *["none"] * 3, 0, 0.35).case(4000)
    table["x0"] = table["x0"].clip(lower=0)
    with monkeypatch.context() as patched:
        patched.setattr(solve, "Search", None)
        aligned = run(table, spec)
    monkeypatch.setattr(solve, "fits_on_line", lambda _: False)
    assert figures(aligned) == pytest.approx(figures(run(table, spec)), rel=1e-6, abs=1e-12)
