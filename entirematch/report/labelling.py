"""A job and its outcomes with labels in place of column names, so that every part shows them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from entirematch.contract.documents import Document
from entirematch.contract.options.plan import OUTCOME_ROLES, roles_in
from entirematch.contract.options.types import columns_of
from entirematch.contract.wording import listed
from entirematch.reading.variables.labels import labels_among
from entirematch.reading.variables.spec_columns import renamed
from entirematch.report.reported_job import ReportedJob

_NAMING_A_COLUMN = ("column", "outcome", "by", "adjusted_for", *OUTCOME_ROLES, "subgroups")


class Labelling:
    """The labels of the columns of some jobs and their analyses."""

    def __init__(
        self,
        studies: Sequence[ReportedJob],
        outcomes: Sequence[Document] = (),
        for_client: bool = False,
    ) -> None:
        """Where labels disagree, an analysis comes before a job, and either before later ones."""
        given: dict[str, str] = {}
        self._for_client = for_client
        planned = [name for study in studies for name in roles_in(study.plan)]
        for study in reversed(studies):
            given |= study.spec["labels"]["columns"]
            given |= labels_among(study.spec["labels"]["outcomes"], planned)
        for outcome in reversed(outcomes):
            given |= outcome["labels"]
        # An earlier analysis may have been of other rows, and labelled so.
        for outcome in outcomes:
            if outcome["outcome"] not in outcome["labels"]:
                given.pop(outcome["outcome"], None)
            else:
                given[outcome["outcome"]] = outcome["labels"][outcome["outcome"]]
        names = [column["name"] for s in studies for column in s.result["reading"]["columns"]]
        names += [name for outcome in outcomes for name in (outcome["outcome"], *outcome["labels"])]
        names += [*planned, *(name for s in studies if s.plan for name in s.plan["subgroups"])]
        self.columns = _distinct({name: given.get(name, name) for name in names})
        for study in studies:
            for name, column in study.panel["history"].items() if study.panel else ():
                if column in self.columns:
                    self.columns[name] = self.columns[column] + name.removeprefix(column)
            nesting = columns_of(study.spec["cluster"])
            if len(nesting) > 1:
                labels = [self.columns.get(name, name) for name in nesting]
                self.columns[listed(nesting)] = listed(labels)
        self._rows: dict[str, str] = {}
        for study in studies:
            of_clusters = (study.result["cluster_match"] or {}).get("balance", ())
            for row in (*study.result["balance"], *of_clusters):
                self._rows[row["covariate"]] = self._row_label(row)

    def job(self, study: ReportedJob) -> ReportedJob:
        """Copy a job, with labels in place of names."""
        names = {label: name for name, label in self.columns.items()}

        def open_units(labels: list[str]) -> Any:
            return study.open_units([names.get(each, each) for each in labels])

        result = self.document(study.result)
        result["provenance"]["spec"] = renamed(study.spec, self.columns)
        for column in result["reading"]["columns"]:
            column["name"] = self.columns.get(column["name"], column["name"])
        return replace(study, result=result, open_units=open_units)

    def document(self, part: Any, key: str = "") -> Any:
        """Copy part of a result, an analysis or a comparison, with labels in place of names."""
        if isinstance(part, Mapping):
            return {name: self.document(value, name) for name, value in part.items()}
        if isinstance(part, list):
            return [self.document(item, key) for item in part]
        if isinstance(part, str) and key in ("covariate", "factors"):
            return self._rows.get(part, part)
        if isinstance(part, str) and key in _NAMING_A_COLUMN:
            return self.columns.get(part, part)
        return part

    def _row_label(self, row: Document) -> str:
        label = self.columns.get(row["column"], row["column"] if self._for_client else None)
        if label is None:
            return str(row["covariate"])
        ending: str = row["covariate"].removeprefix(row["column"])
        return label + (f": {ending[1:]}" if ending.startswith("=") else ending)


def labelled(
    study: ReportedJob, outcomes: Sequence[Document], for_client: bool = False
) -> tuple[Labelling, ReportedJob, list[Document]]:
    """Give the labels, and a job and its outcomes with those in place of names."""
    labelling = Labelling([study], outcomes, for_client)
    outcomes = [_with_its_arm(each, study) for each in labelling.document(list(outcomes))]
    return labelling, labelling.job(study), outcomes


def _with_its_arm(outcome: Document, study: ReportedJob) -> Document:
    """So that each arm has a line of its own wherever outcomes are listed."""
    name = outcome["outcome"]
    shown = f"{name}, with {study.arms['labels'][outcome['arm']]}" if study.arms else name
    return {**outcome, "outcome": shown, "name": name}


def _distinct(labels: Mapping[str, str]) -> dict[str, str]:
    """Those that differ from the name. Two columns with one label keep their names beside it."""
    uses = Counter(labels.values())
    return {
        name: label if uses[label] == 1 else f"{label} ({name})"
        for name, label in labels.items()
        if label != name
    }
