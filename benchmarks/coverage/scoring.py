"""One draw of a simulated study, its scores, and their summary over many draws."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from entirematch.pipeline.study import Study

Scores = dict[str, float]
Scenario = Callable[[int], Scores]  # from a seed


class Simulated(NamedTuple):
    """A table with its spec, its analysis's options, and the true effect."""

    table: pd.DataFrame
    spec: dict[str, Any]
    truth: float = 0.0
    options: Mapping[str, Any] = {"outcomes": ["y"]}

    def analysis(self) -> dict[str, Any]:
        return Study(self.table, self.spec).estimate(**self.options)


def people(
    rng: np.random.Generator, treated: int, controls: int, shift: float = 0.5
) -> pd.DataFrame:
    """The treatment `z` and two normal covariates. The treated are higher on `a`, by `shift`."""
    z = 1 * (np.arange(treated + controls) < treated)
    a, b = rng.normal(size=(2, len(z)))
    return pd.DataFrame({"z": z, "a": a + shift * z, "b": b})


def spec_of(covariates: Iterable[str] = "ab", method: str | None = None, **more: Any) -> Any:
    design = {"design": {"method": method}} if method else {}
    return {"treatment": "z", "covariates": list(covariates), **design, **more}


def interval_scores(row: Mapping[str, Any], truth: float) -> Scores:
    """How one row stands to the truth. A withheld interval neither covers nor misses."""
    scores = {"error": row["estimate"] - truth, "withheld": row["lower"] is None}
    if row["lower"] is None:
        return scores
    return scores | {
        "covers": row["lower"] <= truth <= row["upper"],
        "below": row["upper"] < truth,
        "above": row["lower"] > truth,
        "length": row["upper"] - row["lower"],
        "significant": not row["lower"] <= 0 <= row["upper"],
    }


def recommended_scores(analysis: Mapping[str, Any], truth: float) -> Scores:
    """Of the whole sample's recommended row, with the matched difference's coverage."""
    rows = [row for row in analysis["estimates"] if row["subgroup"] is None and row["time"] is None]
    [recommended] = [row for row in rows if row["recommended"]]
    scores = interval_scores(recommended, truth)
    for row in rows:
        if (row["estimator"], row["scale"]) == ("effect", recommended["scale"]):
            scores["`effect` covers"] = interval_scores(row, truth).get("covers", np.nan)
    return scores


def scenario(generator: Callable[..., Simulated], **settings: Any) -> Scenario:
    """Score the recommended row of each study that `generator(seed, **settings)` draws."""

    def scores(seed: int) -> Scores:
        simulated = generator(seed, **settings)
        return recommended_scores(simulated.analysis(), simulated.truth)

    return scores


def summary(scores: Iterable[Scores]) -> pd.Series:
    """Each score's mean over the draws that have it, and the root mean squared error."""
    table = pd.DataFrame(scores).astype(float)
    if "error" in table:
        table["RMSE"] = np.sqrt(np.mean(table["error"] ** 2))
    return table.mean().rename({"error": "bias"})
