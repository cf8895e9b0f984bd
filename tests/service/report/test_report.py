import base64
import html
import io
import re
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from entirematch.report.methods import methods
from entirematch.report.reported_job import ReportedJob
from entirematch.report.verdict import verdict
from tests.support.api import (
    Api,
    class_of_twenty,
    example_file,
    example_spec,
    problem,
    small_example,
)
from tests.support.browser import CHINESE, MATH, SCRIPT, awkward_lalonde

PLOTS = ["love", "propensity", "pvalues", "overlap", "distributions"]


@pytest.fixture(scope="module")
def api(keyed_stack):
    return Api(keyed_stack.url, keyed_stack.keys[0])


@pytest.fixture(scope="module")
def awkward(api):
    spec = {"treatment": "treat", "covariates": [SCRIPT, MATH, CHINESE, "race"], "name": f"_{MATH}"}
    spec["design"] = {"fine_balance": ["race"]}
    return api.succeeded(spec, awkward_lalonde())


def lalonde(api, **changes):
    return api.succeeded(example_spec("lalonde") | changes, example_file("lalonde"))


def study_of(api, job):
    return ReportedJob(job["id"], None, api.result(job), None)


def fetched(api, path):
    response = api.get(path)
    assert response.status_code == 200, response.text
    return response


def words(api, path):
    """The page as a reader sees it."""
    body = fetched(api, path).text.partition("<body>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def labels(svg):
    texts = ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    return {text.text.strip("\u200b ") for text in texts}


def test_the_lalonde_report_states_the_match(api):
    text = words(api, lalonde(api)["links"]["report"])
    for statement in [
        "Balance is fair, and 69 of 185 treated units were dropped.",
        "from 1.636 before matching to 0.145 after",
        "a balance target of 0.05",
        "116 kept 69 dropped",
        "1 0.333 to 1.000 86 of 155 86 of 86 1:1 141.2",
        "Imbalance 0 4 4 10",
        "as precise, given the weights, as 128.6 matched pairs",
        "Try the automatic match",
    ]:
        assert statement in text
    assert "Effects" not in text
    assert not re.search(r'"\w+": |design\.\w', text)


def test_the_report_needs_no_other_file_and_keeps_names_as_text(api, awkward):
    response = fetched(api, awkward["links"]["report"])
    assert "default-src 'none'" in response.headers["Content-Security-Policy"]
    assert "<script" not in response.text and "<img src=x" not in response.text
    addresses = re.findall(r'(?:src|srcset|href)="([^"]*)"', response.text)
    assert all(address.startswith("data:") for address in addresses)
    love = next(a for a in re.findall(r'<img src="[^,]*,([^"]*)"', response.text))
    assert {SCRIPT, MATH, CHINESE} < labels(base64.b64decode(love))


def test_each_plot_is_served_alone_and_the_same_from_any_thread(api, awkward):
    link = api.post(f"{awkward['links']['self']}/share").json()
    paths = [
        f"{awkward['links']['self']}/plots/{name}.{extension}?token={link['token']}"
        for name in PLOTS
        for extension in ("svg", "png")
    ]
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda path: fetched(Api(api.url), path), paths * 2))
    assert [a.content for a in answers[:10]] == [a.content for a in answers[10:]]
    svgs, pngs = answers[0:10:2], answers[1:10:2]
    marks = [MATH, "Before matching", "Uniform quantile", "Stratum 5", "After"]
    for svg, png, mark in zip(svgs, pngs, marks, strict=True):
        assert svg.headers["Content-Type"].startswith("image/svg+xml")
        assert mark in labels(svg.content)
        assert png.headers["Content-Type"] == "image/png"
        assert Image.open(io.BytesIO(png.content)).width >= 700


def test_reports_and_plots_keep_to_their_owner(api, awkward, keyed_stack):
    job = awkward["links"]["self"]
    compared = f"?jobs={awkward['id']}"
    paths = [f"{job}/report", f"{job}/plots/love.svg"]
    for path in [
        *paths,
        f"/v1/comparison/report{compared}",
        f"/v1/comparison/plots/love.png{compared}",
    ]:
        problem(Api(api.url).get(path), 401)
        problem(Api(api.url, keyed_stack.keys[1]).get(path), 404)
    for name in ("pie.svg", "love.pdf"):
        assert "overlap" in problem(api.get(f"{job}/plots/{name}"), 404, "plot_not_found")["detail"]


# What each spec's paragraph must say. No other spec's may say it, unless it is listed there too.
DESIGNS = [
    ({}, ["entire number", "5 strata", "on race × nodegree", "subset", "rank-based", "penalty"]),
    (
        {"design": {"method": "fixed_ratio", "ratio": 3}, "distance": {"metric": "propensity"}},
        ["1:3 matching", "lowered to 1:2", "absolute difference in propensity", "penalty"],
    ),
    (
        {
            "design": {"method": "variable_ratio", "max_controls": 3, "total_controls": 300},
            "distance": {"metric": "mahalanobis", "caliper": None},
            "diagnostics": {"standardize": "treated"},
        },
        ["from 1 to 3 controls", "300 controls in all", "treated group's standard deviation"],
    ),
    (
        {
            "design": {"method": "full", "exact": ["married"], "common_support": "trim"},
            "distance": {
                "caliper": {"width": 0.2, "scale": "logit", "hard": True},
                "within": {"age": 3},
            },
            "propensity": {"covariates": ["age", "race"]},
        },
        [
            *["full matching", "exact on married", "above every control's", "at most 3 in age"],
            *["strict caliper of 0.2 standard deviations of the logit", "on age and race"],
            "rank-based",
        ],
    ),
]


@pytest.mark.parametrize(("changes", "claims"), DESIGNS)
def test_the_methods_paragraph_is_true_to_the_job(api, changes, claims):
    paragraph = methods(study_of(api, lalonde(api, **changes)))
    every_claim = {claim for _, others in DESIGNS for claim in others}
    assert {claim for claim in every_claim if claim in paragraph} == set(claims)


def test_supplied_scores_and_distances_are_not_called_estimated(api):
    text = words(api, api.succeeded(small_example())["links"]["report"])
    assert "Propensity scores were supplied" in text and "a distance supplied" in text
    assert "logistic" not in text and "caliper" not in text


def test_a_balance_target_and_a_tree_are_reported(api):
    # Without `exact`, age squared lies on the limit of chance, and equal matches grade apart.
    design = {"balance_target": 0.05, "common_support": "tree", "exact": ["nodegree"]}
    job = lalonde(api, design=design)
    result, text = api.result(job), words(api, job["links"]["report"])
    assert "Balance is fair" in text and "constrained to at most 0.05" in text
    assert "No covariate matched on exceeds" in text
    assert f"still differ by {-result['beyond_means'][0]['after']:.3f} on age squared" in text
    assert "minimized total distance" not in text
    adjust = result["baseline_equivalence"]["verdict"] == "needs_adjustment"
    assert ("To need no adjustment" in text) == adjust
    without = result["balance_target"]["max_abs_std_diff_without_target"]
    assert f"with a target {without:.3f} {result['summary']['max_abs_std_diff']:.3f}" in text
    assert len(result["common_support"]["rules"]) > 1
    for rule in result["common_support"]["rules"]:
        assert f"{rule['rule']} {rule['treated']} {rule['controls']}" in text


def test_weight_on_a_few_controls_is_not_called_the_end_of_the_matter(api):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(600, 6)), columns=list("abcdef"))
    data["z"] = 1 * (2.5 * data["a"] + rng.logistic(size=600) > 0)
    file = data.to_csv(index=False).encode()
    spec = {"treatment": "z", "covariates": list("abcdef")}

    free = api.succeeded(spec | {"design": {"method": "auto"}}, file)
    assert api.result(free)["auto"]["largest_weight"] > 20
    text = words(api, free["links"]["report"])
    assert "let a control serve fewer" in text and "Nothing more is needed" not in text
    largest = abs(api.result(free)["beyond_means"][0]["after"])
    assert f"the gap reaches {largest:.2f}, which may be chance" in text

    capped = api.succeeded(spec | {"design": {"method": "auto", "max_treated": 3}}, file)
    assert "balance_target" in api.result(capped)["dropped_treated"]["by_reason"]
    text = words(api, capped["links"]["report"])
    assert "let a control serve more" in text and "serve fewer" not in text


def test_balanced_means_are_not_called_alike_beside_a_score_that_is_far_apart(api):
    design = {"method": "auto", "priority": "precision"}
    job = lalonde(api, design=design, labels={"columns": {"age": SCRIPT}})
    result, text = api.result(job), words(api, job["links"]["report"])
    score, term = result["propensity"]["balance"]["after"], result["beyond_means"][0]
    assert result["summary"]["max_abs_std_diff"] <= 0.05 and score["std_diff"] > 0.5
    assert "Balance is poor" in text and "closely alike" not in text
    assert f"by {score['std_diff']:.3f} on the propensity score" in text
    assert f"{score['std_diff']:.3f} {score['std_diff_treated']:.3f}" in text
    assert f"{SCRIPT} squared −{-term['before']:.3f} −{-term['after']:.3f} Yes" in text
    assert "Try the automatic match with its priority on bias" in text
    assert "in means only" in words(api, f"/v1/comparison/report?jobs={job['id']}")

    # Older results are graded by what they have.
    study = study_of(api, job)
    study.result["beyond_means"] = []
    assert verdict(study).grade == "poor"
    study.result["propensity"]["balance"] = None
    assert verdict(study).grade == "good"


def test_a_covariate_that_restates_the_treatment_is_never_called_balanced(api):
    request = class_of_twenty(covariates=["age", "copy"], design={"method": "fixed_ratio"})
    request["data"]["copy"] = request["data"]["treat"]
    job = api.succeeded(request)
    assert verdict(study_of(api, job)).grade == "poor"
    text = words(api, job["links"]["report"])
    assert "may only restate the treatment" in text and "penalized logistic" in text


def test_one_treated_unit_and_a_date_make_a_readable_report(api):
    columns = {"treat": [1] + [0] * 19, "born": [f"2010-01-{10 + i * 3 % 7}" for i in range(20)]}
    job = api.succeeded(class_of_twenty(columns, covariates=["born"]))
    api.succeeded({"outcomes": ["grade"]}, path=job["links"]["effects"])
    text = words(api, job["links"]["report"])
    assert "born 2010-01-10 2010-01-13" in text
    assert "no standard error" in text
    assert not re.search(r"\b(None|nan|inf)\b", text)


def test_the_report_shows_the_latest_analysis_of_each_outcome(api):
    job = api.succeeded(example_spec("nhefs"), example_file("nhefs"))
    data = pd.read_csv(io.BytesIO(example_file("nhefs")))
    later = pd.DataFrame({"id": data["id"], "lost": data["wt82_71"] < 0}).iloc[200:]
    effects = job["links"]["effects"]
    api.succeeded({"outcomes": ["wt82_71"]}, path=effects)
    weight = api.succeeded({"outcomes": ["wt82_71"], "confidence_level": 0.9}, path=effects)
    lost = api.succeeded({"outcomes": ["lost"]}, later.to_csv(index=False).encode(), effects)
    (weight,), (lost,) = weight["result"]["outcomes"], lost["result"]["outcomes"]
    text = words(api, job["links"]["report"])
    assert f"(90% interval {weight['corrected']['lower']:.3f} to" in text
    assert "latest of 2 analyses" in text
    assert f"−{-100 * lost['effect']['estimate']:.1f} percentage points" in text
    gamma = lost["sensitivity"]["mean"]["critical_gamma_two_sided"]
    assert f"multiplies the odds of treatment by {gamma:.2f}" in text
    analyzed = [lost["attrition"][arm]["analyzed"] for arm in ("treated", "controls")]
    assert "Analyzed {} {}".format(*analyzed) in text
    assert "indicators of missingness" in text
    assert "Set a hard caliper to" in text


def test_the_comparison_report_names_the_best_balanced_match(api, awkward):
    pair, entire = lalonde(api, design={"method": "fixed_ratio"}), lalonde(api)
    text = words(api, f"/v1/comparison/report?jobs={pair['id']},{entire['id']}")
    assert "Best balance: Entire number, fine balance." in text
    assert "keeps 116 of 185 treated units. “Pair” keeps them all." in text
    plot = fetched(api, f"/v1/comparison/plots/love.svg?jobs={pair['id']},{awkward['id']}")
    assert {"Pair", f"_{MATH}", "age", SCRIPT} < labels(plot.content)
