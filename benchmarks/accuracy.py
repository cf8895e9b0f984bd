"""How near the default design and `auto` come to effects that are known.

    python -m benchmarks.accuracy [FOLDER]

FOLDER holds draws from the 2016 Atlantic Causal Inference Conference's competition (Dorie et al.
2019), by default the ten that the `causallib` package ships. It has either `x.csv` and a
`zymu_N.csv` for each draw, or `covariates.csv.gz`, `draws.csv.gz` with columns `zN` and `yN`, and
`truth.csv`. Errors and lengths are in standard deviations of the outcome.
"""

import importlib.util
import sys
from collections.abc import Iterator
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

from benchmarks.simulation import ESTIMATORS, Draw, scored, summarized


def draws_in(folder: Path) -> Iterator[Draw]:
    if (folder / "x.csv").exists():
        covariates = pd.read_csv(folder / "x.csv")
        for path in sorted(folder.glob("zymu_*.csv")):
            draw = pd.read_csv(path)
            treated = draw["z"].to_numpy(bool)
            effect = (draw["mu1"] - draw["mu0"])[treated].mean()
            yield Draw(covariates, treated, np.where(treated, draw["y1"], draw["y0"]), effect)
    elif (folder / "draws.csv.gz").exists():
        covariates, draws = (pd.read_csv(folder / f"{n}.csv.gz") for n in ("covariates", "draws"))
        for setting, effect in pd.read_csv(folder / "truth.csv").itertuples(index=False):
            treated, outcome = draws[f"z{setting}"].to_numpy(bool), draws[f"y{setting}"].to_numpy()
            yield Draw(covariates, treated, outcome, effect)
    else:
        sys.exit(f"{folder} has neither x.csv nor draws.csv.gz.")


def shipped_folder() -> Path:
    """Found without importing causallib, whose own requirements are not installed."""
    found = importlib.util.find_spec("causallib")
    if found is None or found.origin is None:
        sys.exit("Name a folder of draws, or run `make bench-accuracy`, which installs causallib.")
    return Path(found.origin).parent / "datasets/data/acic_challenge_2016"


def main(folder: Path) -> None:
    for method in ("entire_number", "auto"):
        work = (joblib.delayed(scored)(draw, method) for draw in draws_in(folder))
        scores = pd.DataFrame(joblib.Parallel(n_jobs=-1)(work))
        print(f"{len(scores)} draws, matched with `{method}`\n")
        print("| estimate | RMSE | intervals that cover | their mean length |\n|---|---|---|---|")
        for name in ESTIMATORS:
            rmse, coverage, length = summarized(scores, name)
            print(f"| `{name}` | {rmse:.4f} | {coverage:.1%} | {length:.3f} |")
        dropped = scores["dropped"]
        print(
            f"\nTreated units were dropped in {(dropped > 0).sum()}, at most {dropped.max():.0f}.\n"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else shipped_folder())
