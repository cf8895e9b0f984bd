"""A job and its outcomes with labels in place of column names, so that every part shows them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from entirematch.contract.documents import Document, to_document
from entirematch.contract.options.plan import OUTCOME_ROLES, roles_in
from entirematch.contract.options.types import columns_of
from entirematch.contract.wording import WHOM, listed
from entirematch.reading.column_names import folded
from entirematch.reading.faults import FaultCollector, quoted
from entirematch.reading.variables.labels import labels_among
from entirematch.reading.variables.spec_columns import renamed
from entirematch.report.groups import Groups, population_size
from entirematch.report.outcome import Outcome
from entirematch.report.reported_job import Nouns, ReportedJob

_NAMING_A_COLUMN = (
    *("column", "outcome", "by", "adjusted_for", "products", "incomplete"),
    *(*OUTCOME_ROLES, "subgroups"),
)


class Labelling:
    """The labels of the columns of some jobs and their analyses."""

    def __init__(self, jobs: Sequence[ReportedJob]) -> None:
        self._for_client = jobs[0].for_client
        self.columns = _distinct(_given_labels(jobs))
        for job in jobs:
            history = job.result["panel"]["history"] if job.result["panel"] else {}
            for name, column in history.items():
                if column in self.columns:
                    self.columns[name] = self.columns[column] + name.removeprefix(column)
            nesting = columns_of(job.spec["cluster"])
            if len(nesting) > 1:
                labels = [self.columns.get(name, name) for name in nesting]
                self.columns[listed(nesting)] = listed(labels)
        self._rows: dict[str, str] = {}
        for job in jobs:
            of_clusters = (job.result["cluster_match"] or {}).get("balance", ())
            for row in (*job.result["balance"], *of_clusters):
                self._rows[row["covariate"]] = self._row_label(row)

    def job(self, job: ReportedJob) -> ReportedJob:
        """Copy a job, with labels in place of names."""
        names = {label: name for name, label in self.columns.items()}

        def open_units(labels: list[str]) -> Any:
            return job.open_units([names.get(each, each) for each in labels])

        result = self.document(job.result)
        result["provenance"]["spec"] = renamed(job.spec, self.columns)
        result["provenance"]["spec"]["labels"] = _with_report_labels(job)
        for column in result["reading"]["columns"]:
            column["name"] = self.columns.get(column["name"], column["name"])
        outcomes = [self._outcome(each, job) for each in job.outcomes]
        return replace(
            job, result=result, open_units=open_units, outcomes=outcomes, labels=self.columns
        )

    def document(self, part: Any, key: str = "") -> Any:
        """Copy part of a result, an analysis or a comparison, with labels in place of names."""
        if isinstance(part, dict):
            return {name: self.document(value, name) for name, value in part.items()}
        if isinstance(part, list):
            return [self.document(item, key) for item in part]
        if isinstance(part, str) and key in ("covariate", "factors"):
            return self._rows.get(part, part)
        if isinstance(part, str) and key in _NAMING_A_COLUMN:
            return self.columns.get(part, part)
        return part

    def _outcome(self, outcome: Outcome, job: ReportedJob) -> Outcome:
        result = self.document(outcome.result)
        given = job.options.labels
        for key, by_outcome in (("unit", given.units), ("better", given.better)):
            result[key] = labels_among(by_outcome, [outcome.column]).get(
                outcome.column, result[key]
            )
        return replace(outcome, result=result, name=result["outcome"])

    def _row_label(self, row: Document) -> str:
        label = self.columns.get(row["column"], row["column"] if self._for_client else None)
        if label is None:
            return str(row["covariate"])
        ending: str = row["covariate"].removeprefix(row["column"])
        return label + (f": {ending[1:]}" if ending.startswith("=") else ending)


def labelled(job: ReportedJob) -> ReportedJob:
    """The job in its labels and its nouns, as a report shows it."""
    _refuse_unknown_labels(job)
    return described(Labelling([job]).job(job))


def described(job: ReportedJob) -> ReportedJob:
    """The job with the nouns of its kind of study."""
    labels = job.spec["labels"]
    groups = Groups().headed(labels["treated"], labels["control"])
    treatment = labels["treatment"] or job.spec["treatment"]
    nouns = Nouns(groups, treatment, job.spec["covariates"])
    whom = WHOM[job.spec["estimand"]]
    matched, everyone = population_size(job.result)
    if matched < everyone:
        whom += f" ({matched:,} of {everyone:,})"
    outcomes = [replace(each, groups=groups, whom=whom) for each in job.outcomes]
    reporters = [each for each in job.reporters if each.applies(job)]
    job = replace(job, nouns=nouns, outcomes=outcomes, reporters=reporters)
    for reporter in reporters:
        job = reporter.described(job)
    return job


def _names_in(job: ReportedJob) -> list[str]:
    """The columns that a report of this job can show."""
    names = [column["name"] for column in job.result["reading"]["columns"]]
    names += roles_in(job.plan)
    names += job.plan["subgroups"] if job.plan else []
    for outcome in job.outcomes:
        names += [outcome.column, *outcome["labels"]]
        names += [split["by"] for split in outcome.splits]
        names += [outcome["clusters"]["column"]] if outcome["clusters"] else []
    return names


def _given_labels(jobs: Sequence[ReportedJob]) -> dict[str, str]:
    """A report's come before an analysis's, those before a job's, and the first job's first."""
    names = [name for job in jobs for name in _names_in(job)]
    outcomes = [outcome for job in jobs for outcome in job.outcomes]
    given: dict[str, str] = {}
    for job in reversed(jobs):
        given |= job.spec["labels"]["columns"]
        given |= labels_among(job.spec["labels"]["outcomes"], roles_in(job.plan))
    for outcome in reversed(outcomes):
        given |= outcome["labels"]
    # An earlier analysis may have been of other rows, and labelled so.
    for outcome in outcomes:
        given[outcome.column] = outcome["labels"].get(outcome.column, outcome.column)
    chosen = jobs[0].options.labels
    given |= labels_among({**chosen.columns, **chosen.outcomes}, names)
    return {name: given.get(name, name) for name in names}


def _with_report_labels(job: ReportedJob) -> dict[str, Any]:
    labels = dict(job.spec["labels"])
    given = job.options.labels
    treatment = job.spec["treatment"]
    if labels["treatment"] in (None, labels["columns"].get(treatment)):
        relabelled = labels_among(given.columns, [treatment])
        labels["treatment"] = relabelled.get(treatment, labels["treatment"])
    for key, label in to_document(given).items():
        labels[key] = labels[key] | label if isinstance(label, dict) else label or labels[key]
    return labels


def _refuse_unknown_labels(job: ReportedJob) -> None:
    """A label under a mistyped name would be lost in silence."""
    faults = FaultCollector()
    columns = _names_in(job)
    arms = list(job.result["arms"]["labels"]) if job.result["arms"] else []
    for key, given in to_document(job.options.labels).items():
        names = arms if key == "arms" else columns
        known = {folded(name) for name in (*names, *(job.spec["labels"][key] or ()))}
        for name in given if isinstance(given, dict) else ():
            if folded(name) not in known:
                choices = listed([quoted(each) for each in dict.fromkeys(names)], 12) or "none"
                faults.note(f"labels.{key}", f"The report has no {quoted(name)}. It has {choices}.")
    faults.raise_any()


def _distinct(labels: Mapping[str, str]) -> dict[str, str]:
    """Those that differ from the name. Two columns with one label keep their names beside it."""
    uses = Counter(labels.values())
    return {
        name: label if uses[label] == 1 else f"{label} ({name})"
        for name, label in labels.items()
        if label != name
    }
