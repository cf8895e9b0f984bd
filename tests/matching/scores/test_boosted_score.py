import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from entirematch.contract.errors import MatchingError
from tests.support.in_process import run

SPEC = {
    "id": "id",
    "treatment": "z",
    "covariates": ["a", "b", "c"],
    "propensity": {"model": "boosted"},
}


def study(rows, log_odds):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(rows, 3)).round(1), columns=["a", "b", "c"])
    truth = expit(log_odds(data))
    return data.assign(id=data.index, z=rng.random(rows) < truth), truth


def bent(data):
    return 1.5 * (data["a"].abs() > 1) + 1.5 * (data["b"] > 0) * (data["c"] > 0) - 2


def test_it_finds_what_a_logistic_score_cannot_and_auto_sees_that():
    data, truth = study(3000, bent)
    chosen, logistic = (run(data, SPEC | {"propensity": {}}, method=m) for m in ("auto", "full"))
    assert (chosen.diagnostics.propensity.model, logistic.diagnostics.propensity.model) == (
        "boosted",
        "logistic",
    )
    errors = [(each.units["propensity"] - truth).std() for each in (chosen, logistic)]
    assert errors[0] < 0.07 < 0.15 < errors[1]


def test_auto_keeps_the_logistic_score_where_that_is_the_truth():
    data, _ = study(3000, lambda data: data["a"] - data["b"] - 1)
    assert (
        run(data, SPEC | {"propensity": {}}, method="auto").diagnostics.auto.score_model
        == "logistic"
    )


def test_no_score_has_seen_its_own_treatment():
    data, _ = study(1000, lambda data: 0 * data["a"])
    assert abs(run(data, SPEC).units["propensity"].corr(data["z"])) < 0.08


@pytest.mark.parametrize("ids", ["id", None])
def test_the_order_of_rows_and_the_threads_change_no_score(ids):
    data, _ = study(800, bent)
    data = pd.concat(
        [data, data[:50].assign(id=range(800, 850), z=~data["z"][:50])], ignore_index=True
    )
    shuffled = data.sample(frac=1, random_state=0)
    first = run(data, SPEC | {"id": ids}).units["propensity"].to_numpy()
    second = run(shuffled.reset_index(drop=True), SPEC | {"id": ids}, cores=3).units["propensity"]
    assert (first[shuffled.index] == second).all()
    assert (first[:50] == first[800:]).all()


def test_too_few_units_are_refused_by_name():
    with pytest.raises(MatchingError, match="needs 10 units in each group"):
        run(study(15, bent)[0], SPEC)
