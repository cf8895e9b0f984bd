"""What bias the weights of `auto` leave, and what removing the rest costs.

    python -m benchmarks.bias [real] [kang-schafer] [tangled] [overlap] [--study FILE SPEC]

`real` takes the example studies, and any given with `--study`.
"""

import argparse
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd

from benchmarks.confounding import kang_schafer, poor_overlap, tangled
from benchmarks.served import EXAMPLES
from benchmarks.simulation import Draw, scored, summarized
from entirematch.pipeline.study import Study

_FIRST_SEED = 1000  # the prices were chosen on lower ones
_SIMULATIONS: dict[str, tuple[Callable[[int], Draw], int]] = {
    "kang-schafer": (kang_schafer, 300),
    "tangled": (tangled, 40),
    "overlap": (poor_overlap, 100),
}


def worst_bias(covariates: pd.DataFrame, units: pd.DataFrame) -> float:
    """In standard errors, of an outcome that is noise of SD 1 plus one SD of a covariate. The error
    counts the noise alone, which is the least that it could be."""
    values = pd.get_dummies(covariates, dtype=float)
    values = values.fillna(values.mean())
    values = values.loc[:, values.std() > 0]
    treated = units["treated"].to_numpy(bool)
    weights = units["weight"].to_numpy()
    coefficients = weights / np.where(treated, weights[treated].sum(), -weights[~treated].sum())
    biases = coefficients @ (values / values.std()).to_numpy()
    return float(np.abs(biases).max() / np.linalg.norm(coefficients))


def real_study(file: Path, spec: dict[str, Any]) -> None:
    table = pd.read_csv(file)
    for priority in ("bias", "precision"):
        design = spec.get("design", {}) | {"method": "auto", "priority": priority}
        result = Study(table, spec | {"design": design}).match
        summary = result.diagnostics.summary
        print(
            f"{file.stem}, `{priority}`: {summary.matched_treated:,} of {summary.treated:,} "
            f"treated kept; controls' weighted size {summary.weighted_sample_size.controls:,.0f}; "
            f"score {result.diagnostics.propensity.balance.after.std_diff:.2f} apart; worst bias "
            f"{worst_bias(table[spec['covariates']], result.units):.2f} standard errors"
        )


def simulation(name: str, draws: Iterable[Draw]) -> None:
    scores = pd.DataFrame(joblib.Parallel(n_jobs=-1)(map(joblib.delayed(scored), draws)))
    print(f"{name}, {len(scores)} draws: the target was met in {scores['balanced'].mean():.0%}.")
    if dropped := scores["dropped"].sum():
        print(
            f"  {(scores['dropped'] > 0).sum()} dropped treated units: {dropped:,} in all, where "
            f"at least {scores['fewest dropped'].sum():,} had to go."
        )
    for estimator in ("effect", "corrected"):
        rmse, coverage, _ = summarized(scores, estimator)
        bias = scores[f"{estimator} error"].mean()
        print(
            f"  `{estimator}`: bias {bias:.3f}, RMSE {rmse:.3f}, covers {coverage:.1%}", flush=True
        )


def main() -> None:
    cases = ["real", *_SIMULATIONS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(cases)}; by default all")
    parser.add_argument("--study", nargs=2, type=Path, action="append", default=[])
    given = parser.parse_args()
    if unknown := set(given.cases) - set(cases):
        parser.error(f"no case is called {min(unknown)}")
    examples = [
        (EXAMPLES / f"{name}.csv", EXAMPLES / f"{name}.spec.json") for name in ("lalonde", "nhefs")
    ]
    for case in given.cases or cases:
        if case == "real":
            for file, spec in examples + given.study:
                real_study(file, json.loads(spec.read_text()))
        else:
            make, count = _SIMULATIONS[case]
            simulation(case, map(make, range(_FIRST_SEED, _FIRST_SEED + count)))


if __name__ == "__main__":
    main()
