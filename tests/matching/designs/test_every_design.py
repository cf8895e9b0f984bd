"""The checks that every design in the table must pass."""

import numpy as np
import pandas as pd
import pytest

from entirematch.contract.declaring import declarations
from entirematch.contract.documents import to_document
from entirematch.contract.options.design import DesignSpec
from entirematch.contract.results.match import Diagnostics
from entirematch.matching.designs.table import DESIGNS
from entirematch.matching.match import match
from entirematch.matching.spec import MatchSpec
from entirematch.schemas.result import result_schema
from entirematch.schemas.spec import SpecSchema

pytestmark = pytest.mark.parametrize("method", DESIGNS)

# A value for each option that a design may allow or refuse.
VALUES = {
    "ratio": 2,
    "min_controls": 2,
    "max_controls": 3,
    "total_controls": 150,
    "fine_balance": [["site"]],
    "common_support": "trim",
    "balance_target": 0.1,
    "priority": "precision",
}


@pytest.fixture(scope="module")
def study():
    draw = np.random.default_rng(20)
    table = pd.DataFrame(draw.normal(size=(400, 2)), columns=["age", "pay"])
    table["site"] = pd.Categorical(draw.choice(["north", "south"], len(table)))
    table["treat"] = draw.random(len(table)) < 1 / (1 + np.exp(1.5 - 0.6 * table["age"]))
    table["id"] = [f"p{row}" for row in table.index]
    return table


def request(method, estimand="att", **design):
    named = {"id": "id", "treatment": "treat", "covariates": ["age", "pay", "site"]}
    return named | {"estimand": estimand, "design": {"method": method, **design}}


def run(table, method, **options):
    return match(table, MatchSpec.from_mapping(SpecSchema().load(request(method, **options))))


def test_both_arms_of_every_set_weigh_the_same(study, method):
    for estimand in DESIGNS[method].estimands:
        units = run(study, method, estimand=estimand).units
        totals = units.groupby(["set", "treated"])["weight"].sum().unstack()
        assert totals[1].to_numpy() == pytest.approx(totals[0].to_numpy())
        assert (totals > 0).all(axis=None)
        assert (units["set"].isna() == units["unmatched_reason"].notna()).all()


def test_the_balance_reported_is_that_of_the_weights_and_better_than_before(study, method):
    found = run(study, method)
    weights, treated = found.units["weight"], study["treat"]
    age = found.diagnostics.balance[0]
    controls = np.average(study["age"][~treated], weights=weights[~treated])
    assert age.after.mean_control == pytest.approx(controls)
    assert abs(age.after.std_diff) < abs(age.before.std_diff)


def test_exact_matching_holds(study, method):
    sets = run(study, method, exact=["site"]).units["set"]
    assert study.groupby(sets)["site"].nunique().max() == 1


def test_the_result_keeps_the_contract_and_yields_its_sentences(study, method):
    spec = SpecSchema().load(request(method))
    result = to_document(run(study, method).diagnostics)
    assert result_schema(Diagnostics)().validate(result) == {}
    sentences = list(DESIGNS[method].sentences(result | {"provenance": {"spec": spec}}))
    assert sentences
    assert all(sentence[0].isupper() and sentence.endswith(".") for sentence in sentences)


def test_an_option_works_if_it_is_allowed_and_is_refused_if_not(study, method):
    assert set(VALUES) == {n for n, each in declarations(DesignSpec).items() if each.by_design}
    for name, value in VALUES.items():
        if name in DESIGNS[method].allows:
            assert run(study, method, **{name: value}).diagnostics.summary.matched_treated
        else:
            faults = SpecSchema().validate(request(method, **{name: value}))
            assert "has no meaning" in faults["design"][name][0]
