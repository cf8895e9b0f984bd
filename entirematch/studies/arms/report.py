"""A treatment with several arms, in a report."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import pandas as pd

from entirematch.contract.documents import Document
from entirematch.contract.wording import made_unique, whom_the_arms_concern
from entirematch.reading.variables.labels import labels_among
from entirematch.report import figures
from entirematch.report.blocks import (
    Block,
    Column,
    Heading,
    Paragraph,
    Row,
    Table,
    graded_difference,
    words,
)
from entirematch.report.equivalence import judged_samples
from entirematch.report.estimate_tables import P_VALUE, estimate_columns, estimate_of, placebo_note
from entirematch.report.groups import Group, Groups
from entirematch.report.outcome import Outcome
from entirematch.report.reported_job import ReportedJob, Reporter

_OTHERS = "members of the other arms"
_OTHER_ARMS = Group("Other arms", _OTHERS, "member of the other arms", _OTHERS)


class ArmsReporter(Reporter):
    topic = "The arms"

    def applies(self, job: ReportedJob) -> bool:
        return bool(job.result["arms"])

    def described(self, job: ReportedJob) -> ReportedJob:
        arms = _relabelled(job)
        labels = arms["labels"]
        control = labels[arms["control"]]
        outcomes = [_with_its_arm(outcome, arms) for outcome in job.outcomes]
        job = replace(job, result={**job.result, "arms": arms}, outcomes=outcomes)
        has_population = arms["population"] is not None
        shared = Group.named(labels[arms["population"]] if has_population else control)
        if has_population:
            job = replace(job, nouns=replace(job.nouns, reworded=_rewording(job, shared)))
        groups = Groups(shared, _OTHER_ARMS) if has_population else Groups(_OTHER_ARMS, shared)
        substudies = [_own_match(job, each) for each in arms["matches"]]
        subject = f"The {shared.members}" if has_population else "Each arm’s members"
        question = f"What difference did each arm of “{job.nouns.treatment}” make to"
        nouns = replace(
            job.nouns,
            groups=groups,
            question=lambda outcomes: f"{question} {outcomes}, beside “{control}”?",
            matching=f"{subject} were matched with {groups.control.members}",
            sizes=list(_sizes(job, substudies)),
            counting="" if has_population else _counting(shared),
        )
        return replace(job, nouns=nouns, substudies=substudies)

    def compared(self, job: ReportedJob) -> Iterator[str]:
        yield whom_the_arms_concern(job.result["arms"])

    def match_blocks(self, job: ReportedJob) -> Iterator[Block]:
        keys = ("treated", "matched_treated", "controls", "matched_controls", "max_abs_std_diff")
        is_judged = job.shows("equivalence")
        rows = [
            {"match": each.match_name}
            | {key: each.summary[key] for key in keys}
            | {"equivalence": judged_samples(each)[0].verdict if is_judged else None}
            for each in job.substudies
        ]
        columns = [
            words("Match", "match"),
            Column("First group matched", ("matched_treated", "treated"), figures.out_of),
            Column("Second group matched", ("matched_controls", "controls"), figures.out_of),
            graded_difference("Largest difference, in SDs", "max_abs_std_diff"),
        ]
        if is_judged:
            columns.append(words("Baseline equivalence", "equivalence", minor=True))
        yield Heading("The arms")
        yield Table("arms", rows, columns)

    def outcome_blocks(self, job: ReportedJob) -> Iterator[Block]:
        labels = job.result["arms"]["labels"]
        rows = [
            estimate_of(outcome, row) | {"versus": labels[row["versus"]]}
            for outcome in job.effects
            for row in outcome["contrasts"]
            if row["recommended"]
        ]
        if not rows:
            return
        columns = [
            Column(
                "Outcome and arms", ("outcome", "unit", "arm", "versus"), _contrast, align="left"
            ),
            *estimate_columns("Difference", job.effects),
            P_VALUE,
        ]
        yield Heading("The arms against each other")
        yield Table("arms_against_each_other", rows, columns)
        yield Paragraph("These p-values do not allow for the number of comparisons.", style="note")
        yield from placebo_note(rows)

    def match_methods(self, job: ReportedJob) -> Iterator[str]:
        arms = job.result["arms"]
        yield f"The treatment had {len(arms['labels'])} arms. {whom_the_arms_concern(arms)}"
        yield "Overall figures of balance are the worst of any match."

    def effect_methods(self, job: ReportedJob) -> Iterator[str]:
        if job.result["arms"]["population"] is not None:
            yield (
                "Two arms were compared by subtracting their estimates against the population, "
                "among its members who were matched in every arm. Errors allow for those shared "
                "units."
            )


def _relabelled(job: ReportedJob) -> Document:
    arms = job.result["arms"]
    labels = arms["labels"] | labels_among(job.spec["labels"]["arms"], arms["labels"])
    if control := job.spec["labels"]["control"]:
        labels[arms["control"]] = job.spec["labels"]["arms"].get(arms["control"], control)
    return {**arms, "labels": dict(zip(labels, made_unique(list(labels.values())), strict=True))}


def _rewording(job: ReportedJob, population: Group) -> Callable[[str], str]:
    """A population has the treated's place in each match, though it may be the controls."""
    words = {
        "treated units": population.many,
        "treated unit": population.one,
        "treated group": "population",
        "treated": population.members,
        "controls": "partners",
        "control": "partner",
    }
    columns = {column["name"] for column in job.result["reading"]["columns"]}
    columns = {*columns, *job.labels} - {job.spec["treatment"]}
    # Users' own words are matched first, so that they stay as they are.
    own = [rf"{re.escape(name)}(?!\w)" for name in columns if re.search("treated|control", name)]
    patterns = ["“.*?”", "`.*?`", r"control the \w+", *own, rf"\b({'|'.join(words)})\b"]
    pattern = re.compile("|".join(patterns))
    return partial(pattern.sub, lambda found: words.get(found[1], found[0]))


def _with_its_arm(outcome: Outcome, arms: Document) -> Outcome:
    labels = arms["labels"]
    groups = Groups(Group.named(labels[outcome["arm"]]), Group.named(labels[arms["control"]]))
    whom = "that arm’s own matched members"
    if arms["population"] is not None:
        whom = f"the matched members of “{labels[arms['population']]}”"
    label = labels[outcome["arm"]]
    return replace(outcome, groups=groups, arm_label=label, control_arm=arms["control"], whom=whom)


def _own_match(job: ReportedJob, match: Document) -> ReportedJob:
    """One arm's match, as a job of two groups."""
    arms = job.result["arms"]
    arm = match["arm"]
    sides = (arm, arms["control"]) if arms["population"] is None else (arms["population"], arm)
    groups = Groups(*(Group.named(arms["labels"][side]) for side in sides))
    # Against a population, the controls' match is the one that gives the population's own effect.
    own = arms["population"] if arm == arms["control"] else arm
    outcomes = [each for each in job.outcomes if each["arm"] == own]
    return replace(
        job,
        result={**job.result, **match, "arms": None},
        open_units=partial(_open_arm, job, arm),
        outcomes=outcomes,
        nouns=replace(job.nouns, groups=groups),
        match_name=" against ".join(f"“{group.heading}”" for group in groups),
        arm=arm,
    )


@contextmanager
def _open_arm(
    job: ReportedJob, arm: str, names: list[str]
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    with job.open_units(names) as (units, data):
        is_own = (units["arm"] == arm).to_numpy()
        yield units[is_own], data[is_own] if names else data


def _sizes(job: ReportedJob, substudies: list[ReportedJob]) -> Iterator[Row]:
    arms = job.result["arms"]
    own, shared = ("treated", "controls") if arms["population"] is None else ("controls", "treated")
    summaries = {each.arm: each.summary for each in substudies}
    for arm, label in arms["labels"].items():
        summary, side = (summaries[arm], own) if arm in summaries else (job.summary, shared)
        name = f"{label} (controls)" if arm == arms["control"] else label
        yield {"group": name, "in_the_data": summary[side], "matched": summary[f"matched_{side}"]}


def _counting(controls: Group) -> str:
    return (
        f"Each arm has its own selection of the {controls.members}. They are counted here if any "
        "arm uses them, and in later tables arm by arm."
    )


def _contrast(outcome: str, unit: str | None, arm: str, versus: str) -> str:
    return f"{outcome}{f' ({unit})' if unit else ''}: {arm} against {versus}"
