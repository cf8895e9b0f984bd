"""Baseline equivalence in a report: of those analyzed, where outcomes are missing."""

from collections.abc import Sequence
from dataclasses import dataclass

from entirematch.contract.documents import Document
from entirematch.contract.wording import listed
from entirematch.report.figures import VERDICTS
from entirematch.report.reported_job import ReportedJob

RATING = "A matched study can at best meet its standards with reservations."


@dataclass(frozen=True)
class JudgedSample:
    """Baseline equivalence in one analytic sample, with the outcomes that share it."""

    outcomes: list[str]  # those analyzed on it; none stands for the whole matched sample
    equivalence: Document

    @property
    def whom(self) -> str:
        if not self.outcomes:
            return "the matched sample"
        return f"those analyzed for {listed(self.outcomes, 3)}"

    def rows(self, verdict: str) -> list[Document]:
        """The required measures that have this verdict."""
        return [
            r for r in self.equivalence["covariates"] if r["required"] and r["verdict"] == verdict
        ]


def judged_samples(study: ReportedJob, outcomes: Sequence[Document]) -> list[JudgedSample]:
    """The distinct analytic samples, the worst first, or else the whole matched sample."""
    samples: list[JudgedSample] = []
    for outcome in outcomes:
        equivalence = outcome["baseline_equivalence"] or study.result["baseline_equivalence"]
        same = next((each for each in samples if each.equivalence == equivalence), None)
        if same is None:
            samples.append(same := JudgedSample([], equivalence))
        same.outcomes.append(outcome["outcome"])
    if not any(outcome["baseline_equivalence"] for outcome in outcomes):
        return [JudgedSample([], study.result["baseline_equivalence"])]
    return sorted(samples, key=lambda each: -list(VERDICTS).index(each.equivalence["verdict"]))


def in_words(sample: JudgedSample, means_look_fair: bool) -> str:
    among = f" among {sample.whom}" if sample.outcomes else ""
    opening = f"By the What Works Clearinghouse's rule, baseline equivalence{among} is"
    if failing := sample.rows("not_satisfied"):
        names = listed([row["covariate"] for row in failing], 3)
        rare = means_look_fair and all(row["index"] == "cox" for row in failing)
        note = " Its index for a yes/no covariate is strict where one answer is rare."
        return f"{opening} not satisfied for {names}.{note if rare else ''}"
    if adjust := sample.rows("needs_adjustment"):
        names = listed([row["covariate"] for row in adjust], 3)
        return f"{opening} satisfied only if the analysis adjusts for {names}."
    return f"{opening} satisfied without adjustment."
