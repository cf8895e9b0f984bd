"""Baseline equivalence in a report: of those analyzed, where outcomes are missing."""

from dataclasses import dataclass

from entirematch.contract.documents import Document
from entirematch.contract.results.document import Severity
from entirematch.contract.thresholds import size
from entirematch.contract.wording import quoted_list
from entirematch.report.figures import fixed
from entirematch.report.reported_job import ReportedJob

VERDICTS = {
    "satisfied": "Satisfied",
    "needs_adjustment": "Needs adjustment",
    "not_satisfied": "Not satisfied",
}
TONES: dict[str, Severity] = {
    "Satisfied": "passed",
    "Needs adjustment": "warning",
    "Not satisfied": "failed",
}


@dataclass(frozen=True)
class JudgedSample:
    """Baseline equivalence in one analytic sample, with the outcomes that share it."""

    outcomes: list[str]  # those analyzed on it; none stands for the whole matched sample
    equivalence: Document

    @property
    def whom(self) -> str:
        if not self.outcomes:
            return "the matched sample"
        return f"those analyzed for {quoted_list(self.outcomes, 3)}"

    @property
    def among(self) -> str:
        return f" among {self.whom}" if self.outcomes else ""

    @property
    def verdict(self) -> str:
        return VERDICTS[self.equivalence["verdict"]]

    @property
    def in_brief(self) -> str:
        """The verdict with its cause, since an index can fail where no difference in means does."""
        if self.equivalence["verdict"] == "satisfied":
            return "satisfied"
        worst = max(
            self.rows(self.equivalence["verdict"]), key=lambda row: size(row["effect_size"])
        )
        index = "Cox index" if worst["index"] == "cox" else "Hedges’ g"
        figure = "not finite" if worst["effect_size"] is None else fixed(worst["effect_size"])
        return f"{self.verdict.lower()} ({worst['covariate']}: {index} {figure})"

    def rows(self, verdict: str) -> list[Document]:
        """The required measures that have this verdict."""
        rows = self.equivalence["covariates"]
        return [row for row in rows if row["required"] and row["verdict"] == verdict]


def judged_samples(match: ReportedJob) -> list[JudgedSample]:
    """The distinct analytic samples, the worst first, or else the whole matched sample."""
    whole = match.result["baseline_equivalence"]
    if not any(outcome["baseline_equivalence"] for outcome in match.effects):
        return [JudgedSample([], whole)]
    samples: list[JudgedSample] = []
    for outcome in match.effects:
        equivalence = outcome["baseline_equivalence"] or whole
        same = next((each for each in samples if each.equivalence == equivalence), None)
        if same is None:
            samples.append(same := JudgedSample([], equivalence))
        if outcome.name not in same.outcomes:
            same.outcomes.append(outcome.name)
    return sorted(samples, key=lambda each: -list(VERDICTS).index(each.equivalence["verdict"]))
