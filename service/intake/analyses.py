"""From a request's body to a stored analysis of a match."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from entirematch.contract.documents import to_document
from entirematch.contract.options.plan import FAMILIES, roles_in
from entirematch.contract.options.types import columns_of
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import counted
from entirematch.reading.column_names import columns_called, folded
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import listing, quoted
from entirematch.reading.limits import Expansion
from entirematch.reading.raw_table import overlaid
from entirematch.reading.variables.clusters import cluster_named, read_groups
from entirematch.reading.variables.labels import labels_among, variable_labels
from entirematch.reading.variables.outcomes import Outcomes, read_outcomes
from entirematch.schemas.fields import did_you_mean
from entirematch.schemas.requests import AnalysisRequestSchema
from entirematch.service.context import current_limits, current_store
from entirematch.service.guards.access import current_owner
from entirematch.service.guards.table_slots import rows_of
from entirematch.service.intake.bodies import Body
from entirematch.service.intake.job_keys import job_keys, rows_matched_on
from entirematch.service.intake.request_faults import RequestFaults
from entirematch.service.intake.sources import Source, read_request
from entirematch.service.problems import refusal
from entirematch.store.records import InputTable, Job, Submission
from entirematch.studies.survival.reading import (
    asked_survival,
    event_values,
    is_called,
    split_by_name,
)

MOST_COHORT_PERIODS = 200_000  # over an analysis's outcomes, whose result then has about 200 MB


def submit_analysis(match: Job, body: Body) -> Job:
    jobs = current_store().jobs
    idempotency = body.idempotency()
    checks = RequestFaults()
    if earlier := jobs.admit(current_owner(), idempotency):
        return earlier
    with read_request(body, AnalysisRequestSchema, checks, rows_of(match)) as source:
        submission = _Request(match, jobs.spec(match), source, checks).submission()
        return jobs.submit(current_owner(), submission, idempotency)


@dataclass
class _Request:
    match: Job
    match_spec: dict[str, Any]
    source: Source
    checks: RequestFaults

    def __post_init__(self) -> None:
        self.options = self.source.options
        self.later = self.source.raw  # the new table, if there is one
        self.plan = self.match_spec.get("plan")
        self.warnings: list[StudyWarning] = []
        self.survival: dict[str, Any] | None = None

    @cached_property
    def own(self) -> pa.Table:
        return current_store().jobs.table(self.match, "raw").arrow()

    def submission(self) -> Submission:
        self._check_options()
        self.survival = asked_survival(self.options, self.match_spec, self.checks)
        for_event, for_outcomes = event_values(self.options, self.survival, self.plan)
        outcomes = self._outcomes(for_outcomes)
        planned_names = self._planned_names(outcomes)
        table = outcomes.table.rename(columns=planned_names)
        spec = self.options | {"outcomes": list(table.columns)}
        self._check_cohort_estimates(table.shape[1])
        described = self._descriptions(outcomes, planned_names)
        table = self._with_events(table, spec, described, for_event)
        tables: dict[InputTable, Any] = {"outcomes": table}
        groups = self._groups(outcomes, spec)
        if groups is not None:
            tables["groups"] = groups
        findings = {"labels": self._labels(spec, planned_names), "outcomes": described}
        self.checks.refuse_if_faulty()
        warnings = [to_document(each) for each in (*outcomes.warnings, *self.warnings)]
        if not self.options["cluster"]:
            # The doubt bears on the p-values, so it is repeated beside them.
            earlier = current_store().jobs.reading(self.match)["warnings"]
            warnings += [each for each in earlier if each["code"] == "possible_clusters"]
        return Submission(spec, tables, match=self.match, warnings=warnings, findings=findings)

    def _check_options(self) -> None:
        options = self.options
        checks = self.checks
        if options.get("adjust_for"):
            options["adjust_for"] = _adjusted_for(options["adjust_for"], self.match_spec, checks)
        if self.later is None and options.get("id"):
            message = "`id` names a column of a new table. Send the table, or leave this out."
            checks.add("id", message)
        if not (options.get("outcomes") or self.plan or checks.faulty("outcomes")):
            checks.add("outcomes", "The job has no plan, so give a list of column names.")
        if any(map(checks.faulty, ("outcomes", "id", "event_value"))):
            raise checks.refusal()

    def _check_cohort_estimates(self, outcomes: int) -> None:
        if not self.match_spec.get("panel"):
            return
        layout = current_store().jobs.reading(self.match)["findings"]["layout"]
        cells = len(layout["cohorts"]) * len(layout["periods"])
        if outcomes > (most := max(MOST_COHORT_PERIODS // cells, 1)):
            message = (
                f"Each outcome has estimates for {cells:,} cohorts and periods, so one analysis "
                f"takes at most {counted(most, 'outcome')}. Send them in several."
            )
            raise refusal({"outcomes": [message]}, too_large=True)

    def _outcomes(self, event_value: Any) -> Outcomes:
        """Named ones are all in one table. The plan's are taken from wherever they are."""
        if named := self.options["outcomes"]:
            return self._read(named, self.later, event_value)
        planned = list(roles_in(self.plan))
        arrived = [name for name in planned if self._is_in_later(name)]
        held = [name for name in planned if name not in arrived and columns_called(self.own, name)]
        absent = listing([quoted(name) for name in planned if name not in (*arrived, *held)])
        if not arrived and (self.later is not None or not held):
            table = "job's data have" if self.later is None else "new table has"
            wanted = listing([quoted(name) for name in planned])
            message = f"The {table} none of the planned outcomes: {wanted}. Send a table with them."
            self.checks.add("outcomes", message)
            raise self.checks.refusal()
        if len(arrived) + len(held) < len(planned):
            message = f"This analysis leaves out planned outcomes that were not sent: {absent}."
            self.warnings.append(StudyWarning("plan_incomplete", message))
        if not (arrived and held):
            return self._read(arrived or held, self.later, event_value)
        for_held, for_arrived = split_by_name(event_value, held)
        first = self._read(arrived, self.later, for_arrived)
        second = self._read(held, None, for_held)
        columns = dict(zip(arrived + held, [*first.read, *second.read], strict=True))
        table = pd.concat([first.table, second.table], axis=1)
        return replace(
            first,
            table=table[[columns[name] for name in planned if name in columns]],
            warnings=first.warnings + second.warnings,
            read=first.read | second.read,
        )

    def _is_in_later(self, name: str) -> bool:
        return self.later is not None and bool(columns_called(self.later, name))

    def _read(self, names: list[str], later: pa.Table | None, event_value: Any) -> Outcomes:
        reading = self.options["reading"]
        asked = {"event_value": event_value, "duration": self.survival and self.survival["time"]}
        with self.checks.tables():
            if later is None:
                # What meant missing in the job's covariates means missing in its outcomes.
                reading = overlaid(self.match_spec["reading"], reading)
                outcomes = read_outcomes(self.own, names, options=reading, **asked)
            else:
                ids, repeated = job_keys(self.match, self.match_spec, lambda: self.own)
                _check_size("outcomes", len(repeated.periods if repeated else ids), len(names))
                job_id = self.match_spec["id"]
                numbered = None if job_id else self.own
                keys = (ids, self.options["id"], reading, job_id, numbered)
                outcomes = read_outcomes(later, names, *keys, repeated=repeated, **asked)
        self.checks.refuse_if_faulty()
        return outcomes

    def _with_events(
        self, table: pd.DataFrame, spec: dict[str, Any], described: dict[str, Any], event_value: Any
    ) -> pd.DataFrame:
        """Also puts the columns' real names in `spec`, and says in `described` what was counted."""
        if self.survival is None:
            return table
        time = next((name for name in table if is_called(name, self.survival["time"])), None)
        if time is None:  # it is planned, and has not arrived
            spec["survival"] = None
            return table
        event = self.survival["event"]
        source = self.later if self._is_in_later(event) else None
        if source is None and not columns_called(self.own, event):
            self.checks.add("survival.event", f"There is no column {quoted(event)}.")
            raise self.checks.refusal()
        events = self._read([event], source, event_value)
        [(name, read)] = events.read.items()
        if read.event_value is None:
            self.checks.add(
                "survival.event",
                f"Column {quoted(name)} must have two values: one for the event, and one for being "
                "censored. If it has, set `event_value`. Competing risks are not modelled.",
            )
        described[time]["event_value"] = read.event_value
        described[time]["warnings"] += [to_document(doubt) for doubt in read.warnings]
        self.warnings += read.column.warnings
        spec["survival"] = self.survival | {"event": name, "time": time}
        return table.assign(**{name: events.table[name]})

    def _planned_names(self, outcomes: Outcomes) -> dict[str, str]:
        """A planned outcome goes by the plan's name, however its table spells it."""
        names: dict[str, str] = {}
        for planned in roles_in(self.plan):
            if self._is_in_later(planned):
                found = columns_called(self.later, planned)
            elif self.later is None or not self.options["outcomes"]:
                found = columns_called(self.own, planned)
            else:
                found = []
            if len(found) == 1 and found[0] in outcomes.read and planned not in outcomes.read:
                names.setdefault(found[0], planned)
        return names

    def _groups(self, outcomes: Outcomes, spec: dict[str, Any]) -> pd.DataFrame | None:
        """Also puts in `spec` the columns' real names, and each outcome's planned subgroups."""
        wanted = {option: spec[option] for option in ("cluster", "by") if spec[option]}
        roles = roles_in(self.plan)
        in_families = [name for name in spec["outcomes"] if roles.get(name) in FAMILIES]
        planned = self._planned_subgroups() if in_families else []
        if not (wanted or planned):
            return None
        own = ColumnReader(self.own, self.match_spec["reading"])
        later = None
        if self.later is not None:
            later = (ColumnReader(self.later, self.options["reading"]), outcomes.source_rows)
        if "cluster" in wanted:
            table = self.own if self.later is None else self.later
            wanted["cluster"] = cluster_named(wanted["cluster"], table, self.own)
        if planned:
            wanted["plan.subgroups"] = planned
        observed = np.asarray(outcomes.table.notna().any(axis=1))
        observed = observed & rows_matched_on(self.match, len(observed))
        with self.checks.tables():
            _check_size("cluster", len(observed), len(columns_of(wanted.get("cluster"))))
            names, groups = read_groups(wanted, own, later, observed)
        self.checks.refuse_if_faulty()
        real_names = columns_of(names.pop("plan.subgroups", None))
        spec |= names
        for real, name in zip(real_names, planned, strict=True):
            groups[name] = groups[real]
            if spec["by"] == real:
                spec["by"] = name
        spec["planned_subgroups"] = dict.fromkeys(in_families, planned)
        return groups

    def _planned_subgroups(self) -> list[str]:
        planned = self.plan["subgroups"] if self.plan else []
        found = [n for n in planned if self._is_in_later(n) or columns_called(self.own, n)]
        if absent := [quoted(name) for name in planned if name not in found]:
            message = (
                f"This analysis leaves out planned subgroups that were not sent: {listing(absent)}."
            )
            self.warnings.append(StudyWarning("plan_incomplete", message))
        return found

    def _labels(self, spec: dict[str, Any], planned_names: dict[str, str]) -> dict[str, str]:
        subgroups = [name for each in spec.get("planned_subgroups", {}).values() for name in each]
        names = [*spec["outcomes"], *columns_of(spec["cluster"]), *columns_of(spec["by"])]
        names += subgroups
        self._check_keys("labels", names, "This analysis uses no column")
        real_names = [*names, *planned_names]
        # With no new table, or with the plan, any of them may have come from the job's own.
        from_own = self.later is None or not self.options["outcomes"]
        labels = variable_labels(self.own, real_names) if from_own else {}
        if self.later is not None:
            labels |= variable_labels(self.later, real_names)
        labels = {planned_names.get(name, name): label for name, label in labels.items()}
        earlier = self.match_spec.get("labels", {})
        for given in (earlier.get("columns", {}), earlier.get("outcomes", {}), spec["labels"]):
            labels |= labels_among(given, names)
        return labels

    def _descriptions(self, outcomes: Outcomes, planned_names: dict[str, str]) -> dict[str, Any]:
        """What the result says of each outcome that the statistics do not see."""
        read = {planned_names.get(name, name): each for name, each in outcomes.read.items()}
        given = {}
        for option in ("units", "better"):
            self._check_keys(option, list(read), "This analysis has no outcome")
            earlier = self.match_spec.get("labels", {}).get(option, {})
            given[option] = labels_among(earlier, read) | labels_among(self.options[option], read)
        return {
            name: {
                "event_value": each.event_value,
                "unit": given["units"].get(name),
                "better": given["better"].get(name),
                "warnings": [to_document(doubt) for doubt in each.warnings],
            }
            for name, each in read.items()
        }

    def _check_keys(self, option: str, names: list[str], refusal: str) -> None:
        for name in self.options.get(option, ()):
            if folded(name) not in map(folded, names):
                self.checks.add(option, f"{refusal} {quoted(name)}.")


def _check_size(field: str, rows: int, columns: int) -> None:
    """However few rows a later table has, its columns get one for each row of the job."""
    cause = f"With {counted(columns, 'column')} for each of the job's {rows:,} rows"
    why = Expansion(field, cause, "Name fewer columns in one analysis.")
    current_limits().check_expansion(why, rows, columns)


def _adjusted_for(names: list[str], spec: dict[str, Any], checks: RequestFaults) -> list[str]:
    """The columns of a job's spec that `names` mean."""
    further = spec["diagnostics"]
    known = [*spec["covariates"], *further["covariates"], *further.get("required_measures", ())]
    known += (spec.get("panel") or {}).get("history", ())
    by_folded_name = {name.casefold(): name for name in known}
    found = []
    for name in names:
        if real := name if name in known else by_folded_name.get(name.strip().casefold()):
            found.append(real)
        else:
            checks.add(
                "adjust_for",
                f"`{name}` is not a column that the job named under `covariates` or "
                f"`diagnostics`.{did_you_mean(name, known)}",
            )
    return found
