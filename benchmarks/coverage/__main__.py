"""Whether intervals and tests keep their level, in seeded studies whose truth is known.

python -m benchmarks.coverage [FAMILY ...] [--draws 1000] [--only TEXT]
"""

import argparse
from importlib import import_module

import joblib

from benchmarks.coverage.scoring import summary

# Each is a module whose `STUDIES` has a scenario for each name.
FAMILIES = (
    "ordinary",
    "designs",
    "confounding",
    "missing",
    "tails",
    "clusters",
    "survival",
    "panels",
    "bounds",
    "balance",
    "awkward",
)
_AMOUNTS = ("bias", "RMSE", "length", "ratio")  # any other score is a share


def _in_words(score: str, mean: float) -> str:
    return f"{score} {mean:.4g}" if score.endswith(_AMOUNTS) else f"{score} {mean:.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", help=f"of {', '.join(FAMILIES)}; by default all")
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the studies whose name has this text")
    parser.add_argument("--processes", type=int, default=-1, help="by default, one a core")
    given = parser.parse_args()
    if unknown := set(given.families) - set(FAMILIES):
        parser.error(f"no family is called {min(unknown)}")
    seeds = range(given.first_seed, given.first_seed + given.draws)
    for family in given.families or FAMILIES:
        for name, scenario in import_module(f"benchmarks.coverage.{family}").STUDIES.items():
            if given.only in name:
                scores = joblib.Parallel(given.processes)(map(joblib.delayed(scenario), seeds))
                words = [_in_words(str(score), mean) for score, mean in summary(scores).items()]
                print(f"{name}: {', '.join(words)}", flush=True)


if __name__ == "__main__":
    main()
