"""Several arms, against separate jobs and a known truth."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.kinds.coverage import errors
from benchmarks.kinds.studies import people, spec_of, with_arms
from entirematch.pipeline.study import Study

RNG = np.random.default_rng(0)
DATA = with_arms(RNG, people(RNG, 400))
DATA = DATA.assign(works=1 * (DATA["y"] > 1), side=DATA["id"] % 2, site=DATA["id"] % 25)
FIGURES = ["estimate", "standard_error", "lower", "upper", "p_value"]


def rows_of(found):
    return pd.DataFrame(found).astype(dict.fromkeys(FIGURES, float))


@pytest.mark.parametrize("more", [{"id": "id"}, {"id": "id", "cluster": "site"}])
def test_each_arm_equals_a_job_of_its_own(more):
    columns = ["y", "works"]
    study = Study(DATA, spec_of("entire_number", control_value="none", **more))
    rows = rows_of(study.estimate(outcomes=columns, by="side")["estimates"])
    two = DATA.query("z != 'advice'").reset_index(drop=True)
    alone = Study(two, spec_of("entire_number", treated_value="coaching", **more))
    expected = rows_of(alone.estimate(outcomes=columns, by="side")["estimates"])
    ours = rows.query("arm == 'coaching'")
    np.testing.assert_allclose(ours[FIGURES], expected[FIGURES], rtol=1e-6)
    assert set(ours["population"]) == {"coaching"}
    own = study.match.diagnostics.arms.matches[1]
    assert (own.arm, own.balance) == ("coaching", alone.match.diagnostics.balance)


def test_the_overall_balance_is_the_worst_and_people_count_once():
    found = Study(DATA, spec_of("fixed_ratio", control_value="none")).match
    by_arm = [[abs(r.after.std_diff) for r in m.balance] for m in found.diagnostics.arms.matches]
    assert [abs(row.after.std_diff) for row in found.diagnostics.balance] == list(np.max(by_arm, 0))
    summary = found.diagnostics.summary
    assert summary.controls == (DATA["z"] == "none").sum()
    assert summary.matched_controls == found.units.query("treated == 0 and weight > 0").id.nunique()
    treated = found.units.query("treated == 1")
    assert (DATA["z"].iloc[treated["id"] - 1].to_numpy() == treated["arm"]).all()


def test_a_warning_calls_an_arm_by_its_label():
    codes = DATA["z"].map({"none": 0, "advice": 1, "coaching": 2})
    data = DATA.assign(z=codes, x1=DATA["x1"] + 2 * (codes == 2))
    reading = {"value_labels": {"z": {"0": "None", "1": "Advice", "2": "Coaching"}}}
    study = Study(data, spec_of("fixed_ratio", control_value=0, reading=reading))
    messages = [each["message"] for each in study.result["warnings"]]
    assert any(each.startswith("In arm “Coaching”: ") for each in messages)
    assert not any(each.startswith("In arm “2") for each in messages)


@pytest.mark.parametrize("population", ["coaching", "none"])
def test_with_pairs_a_contrast_is_the_paired_test_of_the_two_partners(population):
    """The population's own outcomes cancel, and only its members with every partner count."""
    spec = spec_of("fixed_ratio", id="id", control_value="none", population_arm=population)
    study = Study(DATA, spec)
    effects = study.estimate(outcomes=["y"])
    partners = study.match.pairs.pivot(index="treated", columns="arm", values="control")
    outcomes = partners.assign(**{population: partners.index}).map(DATA["y"].get)
    rows = pd.concat([rows_of(effects["estimates"]), rows_of(effects["contrasts"])])
    rows = rows.fillna({"versus": "none"}).query("estimator == 'effect'")
    assert len(rows) == 3
    for row in rows.itertuples():
        differences = outcomes[row.arm] - outcomes[row.versus]
        expected = [differences.mean(), differences.sem()]
        assert [row.estimate, row.standard_error] == pytest.approx(expected)
    warned = {each.code for each in study.match.diagnostics.warnings}
    assert ("populations_differ" in warned) == (population == "none")


def test_the_sets_of_a_population_give_the_estimates_and_the_balance():
    spec = spec_of("entire_number", id="id", control_value="none", population_arm="none")
    spec["design"]["common_support"] = "subset"
    study = Study(DATA, spec)
    units = study.match.units.join(DATA[["y", "x1"]], on="id")
    assert (units["unmatched_reason"] == "not_matched_in_every_arm").any()
    kept = units.query("weight > 0")
    assert kept.query("treated == 1").groupby("id").size().eq(2).all()
    assert sorted(set(kept["set"])) == study.match.pairs["set"].unique().tolist()
    assert kept["set"].max() == study.match.diagnostics.summary.sets
    rows = rows_of(study.estimate(outcomes=["y"])["estimates"]).query("estimator == 'effect'")
    for found, own in zip(rows.itertuples(), study.match.diagnostics.arms.matches, strict=True):
        groups = kept.query("arm == @found.arm").groupby("treated")
        means = groups.apply(lambda g: g[["y", "x1"]].mul(g.weight, axis=0).sum() / g.weight.sum())
        assert found.estimate == pytest.approx(means.y[0] - means.y[1])
        assert own.balance[0].after.mean_control == pytest.approx(means.x1[0])


def test_a_contrast_of_risks_has_the_ratio_of_the_two_arms_weighted_risks():
    study = Study(DATA, spec_of("full", id="id", control_value="none", population_arm="advice"))
    units = study.match.units.query("treated == 0").join(DATA["works"], on="id")
    risks = units.groupby("arm").apply(lambda arm: np.average(arm.works, weights=arm.weight))
    effects = study.estimate(outcomes=["works"])
    found = next(each for each in effects["outcomes"] if each["arm"] == "coaching")
    means = [found["mean_treated"], found["mean_control"]]
    assert means == pytest.approx(risks[["coaching", "none"]])
    rows = rows_of(effects["estimates"]).query("arm == 'coaching' and estimator == 'effect'")
    ratio = rows.query("scale == 'risk_ratio'")["estimate"].item()
    assert ratio == pytest.approx(risks["coaching"] / risks["none"])


def test_a_shock_to_whole_sites_cancels_in_a_contrast_only_as_far_as_it_should():
    spec = spec_of("fixed_ratio", control_value="none", population_arm="coaching", cluster="site")
    rng = np.random.default_rng(1)
    outcomes = 3 * rng.normal(size=(25, 60))[DATA["site"]] + rng.normal(size=(len(DATA), 60))
    outcomes = pd.DataFrame(outcomes).add_prefix("y")
    effects = Study(DATA.join(outcomes), spec).estimate(outcomes=list(outcomes))
    rows = rows_of(effects["estimates"]).query("arm == 'advice' and estimator == 'effect'")
    assert rows["standard_error"].mean() == pytest.approx(rows["estimate"].std(), rel=0.25)


@pytest.mark.parametrize("case", ["arms", "population"])
@pytest.mark.simulation
def test_the_recommended_estimates_cover(case):
    rows = errors(case, 10, "entire_number").query("recommended")
    assert rows["covers"].mean() >= 0.85
    assert abs(rows["error"].mean()) < 0.08
