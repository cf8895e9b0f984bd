"""Finished jobs side by side."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from entirematch.contract.declaring import declarations
from entirematch.contract.documents import Document, to_document
from entirematch.contract.results.match import MatchSize
from entirematch.contract.thresholds import size
from entirematch.contract.warnings import StudyWarning
from entirematch.matching.designs.table import default_under
from entirematch.report.reported_job import ReportedJob

_FIGURES = tuple(declarations(MatchSize))
_SUPPORT_WORDS = {"share": ", shared controls", "subset": ", no shared controls"}


def compare_jobs(jobs: Sequence[ReportedJob]) -> dict[str, Any]:
    results = [job.result for job in jobs]
    labels = job_labels(jobs)
    covariates = _covariates(jobs)
    return {
        "jobs": [
            {"id": job.id, "name": job.name, "label": label}
            | {"detectable_effect": result["power"]["detectable_effect"], "power": result["power"]}
            | {figure: result["summary"][figure] for figure in _FIGURES}
            for job, label, result in zip(jobs, labels, results, strict=True)
        ],
        "covariates": covariates,
        "warnings": [to_document(each) for each in _warnings(results, covariates)],
    }


def _label(job: ReportedJob) -> str:
    """Its name, or else its design in words."""
    if job.name:
        return job.name
    design = job.design
    method = job.method
    words = method.label_for(design)
    rule = design["common_support"]
    if rule != default_under(method.name, "common_support") and not method.always_shares:
        words += _SUPPORT_WORDS.get(rule, "")
    if design["fine_balance"]:
        words += ", fine balance"
    if design["match_clusters"]:
        words += ", clusters first"
    if target := design["balance_target"]:
        words += ", targets" if isinstance(target, dict) else f", target {target}"
    return words


def job_labels(jobs: Sequence[ReportedJob]) -> list[str]:
    """A label for each job, and no two alike."""
    labels = [_label(job) for job in jobs]
    while len(counts := Counter(labels)) < len(labels):
        labels = [
            f"{label} ({place})" if counts[label] > 1 else label
            for place, label in enumerate(labels, 1)
        ]
    return labels


def _covariates(jobs: Sequence[ReportedJob]) -> list[dict[str, Any]]:
    before = [_differences(job, "before") for job in jobs]
    after = [_differences(job, "after") for job in jobs]
    return [
        {
            "covariate": name,
            "before": [table.get(name) for table in before],
            "after": [table.get(name) for table in after],
        }
        for name in dict.fromkeys(name for table in after for name in table)
    ]


def _differences(job: ReportedJob, moment: str) -> dict[str, float | None]:
    """By covariate, the largest in any arm. Before matching, that is the same for every design."""
    found = defaultdict(list)
    for match in job.matches:
        for row in match.result["balance"]:
            found[row["covariate"]].append(row[moment]["std_diff"])
    return {name: max(differences, key=size) for name, differences in found.items()}


def _warnings(results: list[Document], covariates: list[dict[str, Any]]) -> Iterator[StudyWarning]:
    scales = {result["provenance"]["spec"]["diagnostics"]["standardize"] for result in results}
    sizes = {(result["summary"]["treated"], result["summary"]["controls"]) for result in results}
    matched_on = {
        frozenset(row["covariate"] for row in result["balance"] if row["matched_on"])
        for result in results
    }
    sides = {(r["arms"]["control"], r["arms"]["population"]) for r in results if r["arms"]}
    differ_before = len(scales) == 1 and not all(_agree(row["before"]) for row in covariates)
    if len(sides) > 1:
        yield StudyWarning(
            "different_estimands",
            "The jobs differ in `control_value` or `population_arm`, so they compare different "
            "people.",
        )
    elif len(sizes) > 1 or differ_before:
        yield StudyWarning(
            "different_data", "The jobs differ before matching, so their data are not the same."
        )
    if any(result["outliers"] for result in results):
        yield StudyWarning(
            "outliers",
            "Extreme values inflate a standard deviation, so some differences are larger than they "
            "look. Each job's warnings name the rows.",
        )
    if len({result["provenance"]["spec"]["estimand"] for result in results}) > 1:
        yield StudyWarning(
            "different_estimands",
            "The jobs differ in `estimand`, so they concern different people.",
        )
    if len(scales) > 1:
        yield StudyWarning(
            "different_standardization",
            "The jobs differ in `diagnostics.standardize`, so their standardized differences are "
            "on different scales.",
        )
    if len(matched_on) > 1:
        yield StudyWarning(
            "different_covariates",
            "The jobs match on different covariates. The largest and mean standardized "
            "differences of each cover only its own.",
        )


def _agree(differences: list[float | None]) -> bool:
    known = [difference for difference in differences if difference is not None]
    return all(math.isclose(difference, known[0], abs_tol=1e-9) for difference in known)
