"""Random studies of every kind. What is serious is worked out here, from the results alone."""

import re

import numpy as np
import pandas as pd
import pytest

from entirematch.pipeline.study import Study
from entirematch.report.blocks import Check
from entirematch.report.writers.json_document import to_json
from tests.support.reports import first_page, report_of, tables_of, words

KINDS = ["two groups", "arms", "population", "imputation", "panel", "survival", "clusters"]
OUTCOMES = ["pay", "works", "height"]
ARMS = ["advice", "coaching"]


def random_study(seed):
    """Each arm and outcome has its own bias and its own share missing."""
    rng = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]
    rows = int(rng.integers(160, 320))
    data = pd.DataFrame({"id": range(rows), "age": rng.normal(40, 9, rows)})
    data["site"] = rng.integers(0, rng.choice([8, 40]), rows)
    data["sex"] = rng.choice(["f", "m"], rows)
    is_treated = rng.random(rows) < 1 / (
        1 + np.exp(0.6 - rng.choice([0, 0.15]) * (data["age"] - 40))
    )
    data["z"] = 1 * is_treated
    plan = {"primary": ["pay"], "secondary": ["works"], "placebo": ["height"], "subgroups": ["sex"]}
    spec = {"id": "id", "treatment": "z", "covariates": ["age", "sex"], "plan": plan}
    spec["design"] = {"method": str(rng.choice(["fixed_ratio", "entire_number", "full"]))}
    if kind in ("arms", "population"):
        data["z"] = np.where(is_treated, rng.choice(ARMS, rows), "none")
        spec["control_value"] = "none"
        spec["population_arm"] = str(rng.choice(["none", "advice"])) if kind != "arms" else None
    if kind == "panel":
        data["z"] = np.where(is_treated, rng.choice([2003, 2004], rows), 0)
        data = data.merge(pd.DataFrame({"year": range(2000, 2006)}), how="cross")
        spec["panel"] = {"time": "year", "start": "z"}
    arm = pd.factorize(data["z"], sort=True)[0]
    time = data["year"] - 2000 if kind == "panel" else 1
    for name in OUTCOMES:
        bias = rng.choice([0, 0, 1.5], arm.max() + 1)[arm] * time
        values = 5 + bias + rng.normal(size=len(data))
        values = 1.0 * (values > 5.5) if name == "works" else np.abs(values)
        data[name] = np.where(
            rng.random(len(data)) < rng.choice([0, 0.05, 0.4], 3)[arm], np.nan, values
        )
    if kind == "survival":
        data["hired"] = 1 * (rng.random(rows) < rng.choice([0.7, 1.0]))
        plan["survival"] = {"time": "pay", "event": "hired"}
    if kind == "clusters":
        spec["cluster"] = "site"
    if kind == "imputation":
        ages = (data["age"] + (data["id"] % 5 == 0) * rng.normal(0, 5, rows) for _ in range(2))
        data = pd.concat(data.assign(m=m, age=age) for m, age in enumerate(ages, 1))
        spec["imputation"] = "m"
    study = Study(data, spec)
    return study, study.estimate()


def leading(result, outcome):
    wanted = {"outcome": outcome["outcome"], "arm": outcome["arm"], "recommended": True}
    wanted |= {"subgroup": None, "time": None}
    [row] = [row for row in result["estimates"] if wanted.items() <= row.items()]
    return row


def serious_for_outcomes(result):
    for outcome in result["outcomes"]:
        row = leading(result, outcome)
        key = outcome["outcome"], outcome["arm"]
        lost = outcome["attrition"]
        is_heavy = lost["overall"] > 0.2 or abs(lost["differential"]) > 0.05
        if is_heavy:
            yield "missing_outcomes", *key
        if key[0] == "height" and (is_heavy or not row["lower"] <= 0 <= row["upper"]):
            yield "placebo", *key
        detectable = (row["upper"] - row["lower"]) / 2 * (1 + 0.841621 / 1.959964)
        if key[0] == "pay" and detectable > 0.25 * outcome["standard_deviation"]:
            yield "low_power", *key
        codes = {each["code"] for each in outcome["warnings"]}
        for code in codes & {"few_sets", "few_clusters", "skewed_outcome", "cohorts_change"}:
            yield code, *key
        if (clusters := outcome["clusters"]) and min(
            clusters["treated"], clusters["controls"]
        ) < 10:
            yield "few_clusters", *key


@pytest.fixture(scope="module", params=range(21))
def studied(request):
    return random_study(request.param)


def test_every_serious_check_reaches_page_one_on_its_own_outcome_and_arm(studied):
    study, result = studied
    expected = set(serious_for_outcomes(result))
    rows = tables_of(study, for_client=True)["how_far_to_trust_it"]
    rows = [row for row in rows if row["severity"] in ("warning", "failed")]
    found = {(row["check"], row.get("outcome"), row.get("arm")): row for row in rows}
    codes = {"missing_outcomes", "placebo", "low_power", "few_sets", "few_clusters"}
    assert {key for key in found if key[0] in codes | {each[0] for each in expected}} == expected

    arms = study.result["arms"]
    for match in arms["matches"] if arms else [study.result]:
        if match["summary"]["max_abs_std_diff"] > 0.1:
            assert ("likeness", None, match.get("arm")) in found
    is_dropped = study.result["summary"]["dropped_treated"] > 0
    assert any(key[0] == "treated_dropped" for key in found) == is_dropped
    for outcome in result["outcomes"]:
        trend = outcome["over_time"] and outcome["over_time"]["earlier_trend"]
        if trend and trend["p_value"] < 0.05 and outcome["role"] != "placebo":
            assert found["earlier_trend", outcome["outcome"], None]["severity"] == "failed"

    page = report_of(study, for_client=True, sections=[]).first_page
    shown = {block.lead: block for block in page if isinstance(block, Check)}
    for (_, outcome, arm), row in found.items():
        check = shown[row["claim"]]
        assert check.severity == row["severity"]
        if "every outcome" not in check.text:
            assert all(f"“{name}”" in check.text for name in (outcome, arm) if name)


def test_a_failed_placebo_marks_its_own_arm_and_no_other(studied):
    study, result = studied
    placebos = [each for each in result["outcomes"] if each["placebo"]]
    failed = {each["arm"] for each in placebos if each["placebo"]["passed"] is False}
    for row in tables_of(study)["outcomes"]:
        assert bool(row.get("warning")) == (row.get("arm") in failed)


def is_written(value, text):
    """Whether `text` is the value, to the places that it has."""
    digits = text.rstrip("†%").replace("−", "-").replace(",", "")
    return abs(float(digits) - value) <= 0.5001 * 10.0 ** -len(digits.partition(".")[2])


def test_every_figure_equals_its_row(studied):
    study, result = studied
    blocks = to_json(report_of(study))["blocks"]
    tables = tables_of(study)
    binary = {each["outcome"] for each in result["outcomes"] if each["binary"]}
    measures = {"Average": "restricted_mean", "Share": "difference", "Hazard": "hazard_ratio"}
    names = ["outcomes", "placebo_checks", "subgroups", "over_time", "time_to_the_event"]
    compared = 0
    for name in filter(tables.__contains__, [*names, "arms_against_each_other", "by_cohort"]):
        own = [
            block["columns"] for block in blocks if block.get("name") == name and "columns" in block
        ]
        cells = [
            row for each in own for row in zip(each[1]["cells"], each[2]["cells"], strict=True)
        ]
        for row, (estimate, interval) in zip(tables[name], cells, strict=True):
            if row.get("estimate") is None:
                continue
            wanted = {key: row.get(key) for key in ("outcome", "arm", "time", "estimator")}
            wanted |= {"level": row.get("subgroup")}
            wanted |= {"versus": row["versus"]} if "versus" in row else {}
            if "measure" in row:
                wanted["scale"] = measures[row["measure"].split()[0]]
            else:
                wanted["recommended"] = True
            source = result["contrasts" if "versus" in row else "estimates"]
            if "cohort" in row:
                source = result["cohort_estimates"]
                wanted = {key: row[key] for key in ("outcome", "cohort", "estimator")} | {
                    "time": None
                }
            [true] = [each for each in source if wanted.items() <= each.items()]
            is_share = row["outcome"] in binary or wanted.get("scale") == "difference"
            texts = {"estimate": estimate} | dict(
                zip(("lower", "upper"), interval.split(" to "), strict=False)
            )
            for key, text in texts.items():
                if true[key] is not None:
                    assert row[key] == pytest.approx(true[key] * (100 if is_share else 1))
                    assert is_written(row[key], text)
                    compared += 1
    assert compared >= 9

    for outcome in (each for each in result["outcomes"] if each["outcome"] == "pay"):
        title = "pay" + (f", with {outcome['arm']}" if outcome["arm"] else "")
        size, direction = re.search(
            f"{title}: an estimated (\\S+) (\\w+)", first_page(study)
        ).groups()
        sign = 1 if direction in ("higher", "longer") else -1
        assert is_written(sign * leading(result, outcome)["estimate"], size)


def test_no_report_says_what_is_false_of_its_kind(studied):
    study, result = studied
    text = words(study)
    assert not re.search(r"\b(None|nan|inf)\b", text)
    if "closely alike" in text and not study.result["arms"]:
        assert "Balance is good" in text and "still differ" not in text
    if study.result["arms"] and study.result["arms"]["population"]:
        assert not re.search(r"\b[Tt]reated\b", text)
    for outcome in filter(lambda each: each["survival"], result["outcomes"]):
        is_censored = any(outcome["survival"][side]["censored"] for side in ("treated", "control"))
        assert ("were not followed to the end" in text) == is_censored
        assert "until “hired”" in text and "Risk" not in text
    for outcome in filter(
        lambda each: each["over_time"] and not each["placebo"], result["outcomes"]
    ):
        rows = [
            row for row in tables_of(study)["over_time"] if row["outcome"] == outcome["outcome"]
        ]
        tested = [row["time"] for row in rows if row["time"] < 0 and not row.get("note")]
        assert tested == (outcome["over_time"]["earlier_trend"] or {"times": []})["times"]
