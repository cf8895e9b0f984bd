"""What a comparison report opens with: which match does best, and at what price."""

from collections.abc import Sequence
from dataclasses import dataclass

from entirematch.contract.documents import Document
from entirematch.contract.thresholds import IMBALANCED, POOR, size
from entirematch.contract.wording import counted, listed
from entirematch.report.figures import fixed
from entirematch.report.likeness import Grade, grade_of, in_words, worst


@dataclass(frozen=True)
class Recommendation:
    grade: Grade
    headline: str
    balance: str
    sample: str
    advice: str


def recommend(jobs: Sequence[Document], has_outliers: bool = False) -> Recommendation:
    """Recommend one of the compared matches.

    `jobs` are the rows of the comparison, each with what is `far_apart` beyond its means. Outliers
    may hide differences, so with them the grade is at best fair.
    """
    balanced = [job for job in jobs if _largest(job) <= IMBALANCED]
    alike = [job for job in balanced if not job["far_apart"]]
    rivals = alike or jobs
    best = min(rivals, key=lambda job: (_largest(job), -_pairs(job)))
    tied = [job for job in rivals if _largest(job) == _largest(best)]
    if balanced:
        within = f"Within the usual limit of {IMBALANCED} on every covariate: {_labels(balanced)}."
    else:
        within = f"No match is within the usual limit of {IMBALANCED} on every covariate."
    largest = max(_largest(best), POOR) if has_outliers else _largest(best)
    title = "Best balance, in means only" if balanced and not alike else "Best balance"
    return Recommendation(
        grade=worst([grade_of(largest), *(each.grade for each in best["far_apart"])]),
        headline=f"{title}: {listed([job['label'] for job in tied], 2)}.",
        balance=(
            f"{'Its' if len(tied) == 1 else 'Their'} largest standardized difference is "
            f"{fixed(_largest(best))}. {within}{_beyond_means(balanced or tied)}"
        ),
        sample=_sample(jobs, best),
        advice=_advice(alike, best) if alike else _advice_without_balance(balanced),
    )


def _largest(job: Document) -> float:
    return size(job["max_abs_std_diff"])


def _pairs(job: Document) -> float:
    return float(job["weighted_sample_size"]["pairs"])


def _labels(jobs: Sequence[Document]) -> str:
    return listed([f"“{job['label']}”" for job in jobs], 4)


def _beyond_means(jobs: Sequence[Document]) -> str:
    return "".join(
        f" Under {_labels([job])} the groups still differ {in_words(job['far_apart'])}."
        for job in jobs
        if job["far_apart"]
    )


def _sample(jobs: Sequence[Document], best: Document) -> str:
    whole = [job for job in jobs if job["matched_treated"] == job["treated"]]
    if len(whole) == len(jobs):
        return "No treated units, in any of these matches."
    kept = f"{best['matched_treated']:,} of {counted(best['treated'], 'treated unit')}"
    text = f"{_labels([best])} keeps {kept}."
    if others := [job for job in whole if job is not best]:
        text += f" {_labels(others)} {'keeps' if len(others) == 1 else 'keep'} them all."
    return f"{text} A match that drops treated units estimates the effect on those who remain."


def _advice_without_balance(balanced_in_means: Sequence[Document]) -> str:
    advice = (
        "Report the corrected estimate, which models what is left. For a model of your own, run "
        "the automatic match with its priority on bias, if you have not."
    )
    if not balanced_in_means:
        return advice
    return f"Equal means are not enough here. {advice}"


def _advice(alike: Sequence[Document], best: Document) -> str:
    pick = max(alike, key=lambda job: (job["matched_treated"], _pairs(job), -_largest(job)))
    if pick is best:
        return f"Take {_labels([pick])}: no other well-balanced match keeps more treated units."
    return (
        f"Take {_labels([best])} for balance, or {_labels([pick])}, which is also within the "
        "limit and has the larger or more precise sample. Choose before looking at outcomes."
    )
