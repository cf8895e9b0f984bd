"""Whether intervals hold the true effect as often as they claim, in seeded studies.

python -m benchmarks.coverage [linear] [rare] [null] [clusters] [sampling]
                              [events] [power] [costs] [schools] [missing] [--draws 1000]
"""

import argparse
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import joblib
import pandas as pd

from benchmarks import hard_outcomes
from benchmarks.known_effects import (
    NULL_DESIGNS,
    clustered_study,
    linear_study,
    null_study,
    sampled_study,
)
from benchmarks.simulation import ESTIMATORS, summarized

Scenario = Callable[[int], dict[str, float]]  # from a seed to its scores


def linear(rare: bool = False) -> Iterator[tuple[str, Scenario]]:
    for rows in (150, 500, 2000):
        for method in ("auto", "entire_number"):
            name = f"{'rare yes/no' if rare else 'linear'}, {rows:,} rows, `{method}`"
            yield name, partial(linear_study, rows=rows, design={"method": method}, rare=rare)


def no_effect() -> Iterator[tuple[str, Scenario]]:
    for design in NULL_DESIGNS:
        yield f"no effect, {design}", partial(null_study, design=design)


def clusters() -> Iterator[tuple[str, Scenario]]:
    for treated, controls in ((6, 12), (20, 50)):
        yield (
            f"{treated} against {controls} clusters",
            partial(clustered_study, treated=treated, controls=controls),
        )
    yield "within 18 clusters", partial(clustered_study, treated=6, controls=12, within=True)


def sampling() -> Iterator[tuple[str, Scenario]]:
    for estimand, method in (("att", "auto"), ("att", "full"), ("atc", "full"), ("ate", "full")):
        yield (
            f"sampling weights, `{estimand}`, `{method}`",
            partial(sampled_study, estimand=estimand, method=method),
        )


def events(risk_ratio: float = 1.0) -> Iterator[tuple[str, Scenario]]:
    study = partial(hard_outcomes.rare_events, risk_ratio=risk_ratio)
    for treated in (60, 600):
        name = f"risk ratio {risk_ratio:g}, {treated} treated"
        yield f"{name}, entire number", partial(study, treated=treated, design="entire number")
    if risk_ratio == 1:
        for design in ("auto", "shared", "clusters"):
            yield f"risk ratio 1, 60 treated, {design}", partial(study, treated=60, design=design)
        with_subgroups = partial(study, treated=120, design="entire number", by="half")
        yield "risk ratio 1, 120 treated, subgroups", with_subgroups


def power() -> Iterator[tuple[str, Scenario]]:
    yield from events(risk_ratio=3.0)
    yield from events(risk_ratio=0.25)


def costs() -> Iterator[tuple[str, Scenario]]:
    for treated, spread in ((60, 1.2), (60, 0.5), (300, 0.8)):
        yield (
            f"costs, {treated} treated, spread {spread}",
            partial(hard_outcomes.skewed_costs, treated=treated, spread=spread),
        )


def missing() -> Iterator[tuple[str, Scenario]]:
    for method in ("auto", "entire_number"):
        yield f"missing, `{method}`", partial(hard_outcomes.missing_controls, method=method)


def coverage_in_words(scores: pd.DataFrame) -> str:
    rmse, coverage, _ = zip(*(summarized(scores, each) for each in ESTIMATORS), strict=True)
    shares = [
        f"`{name}` covers {share:.1%}" for name, share in zip(ESTIMATORS, coverage, strict=True)
    ]
    return f"{', '.join(shares)}; RMSE of `corrected` over `adjusted` {rmse[2] / rmse[1]:.3f}"


def rejections_in_words(scores: pd.DataFrame) -> str:
    shares = scores.eq(True).mean()
    return "".join(
        f"\n  risk {risk:.1%}: `corrected` is significant in "
        f"{shares[f'{risk} corrected difference']:.1%}, the boldest of all tests and ratios in "
        f"{shares.filter(regex=f'^{risk} ').max():.1%}, the usual t test in "
        f"{shares.get(f'usual {risk}', 0):.1%}"
        for risk in hard_outcomes.RISKS
    )


def tails_in_words(scores: pd.DataFrame) -> str:
    shares = scores.mean()
    unwarned = scores.mul(~scores["warned"], axis=0).mean()
    return (
        f"false savings {shares['saving']:.1%} and costs {shares['cost']:.1%}; warned "
        f"{shares['warned']:.1%}; without a warning {unwarned['saving']:.1%} and "
        f"{unwarned['cost']:.1%}"
    )


def agreement_in_words(errors: pd.DataFrame) -> str:
    near = (errors["corrected"] - errors["adjusted"]).abs() <= 0.2
    biases = [f"`{name}` {errors[name].mean():.4f} ({errors[name].sem():.4f})" for name in errors]
    return f"bias {', '.join(biases)}; `corrected` is within 0.2 of `adjusted` in {near.mean():.1%}"


def bias_in_words(scores: pd.DataFrame) -> str:
    names = [column.removesuffix(" error") for column in scores if column.endswith(" error")]
    return "".join(
        f"\n  {name}: bias {scores[f'{name} error'].mean():.4f} "
        f"({scores[f'{name} error'].sem():.4f}), covers {scores[f'{name} covers'].mean():.1%}"
        for name in names
    )


class Case(NamedTuple):
    studies: Callable[[], Iterable[tuple[str, Scenario]]]
    in_words: Callable[[pd.DataFrame], str] = coverage_in_words


CASES = {
    "linear": Case(linear),
    "rare": Case(partial(linear, rare=True)),
    "null": Case(no_effect),
    "clusters": Case(clusters),
    "sampling": Case(sampling),
    "events": Case(events, rejections_in_words),
    "power": Case(power, rejections_in_words),
    "costs": Case(costs, tails_in_words),
    "schools": Case(lambda: [("schools", hard_outcomes.unnamed_schools)], agreement_in_words),
    "missing": Case(missing, bias_in_words),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(CASES)}; by default all")
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the studies whose name has this text")
    given = parser.parse_args()
    if unknown := set(given.cases) - set(CASES):
        parser.error(f"no case is called {min(unknown)}")
    seeds = range(given.first_seed, given.first_seed + given.draws)
    for case in map(CASES.__getitem__, given.cases or CASES):
        for name, scenario in case.studies():
            if given.only in name:
                scores = joblib.Parallel(n_jobs=-1)(map(joblib.delayed(scenario), seeds))
                print(f"{name}: {case.in_words(pd.DataFrame(scores))}", flush=True)


if __name__ == "__main__":
    main()
