"""Where the groups are far apart though their means may agree: the score, squares and products."""

from entirematch.contract.documents import Document
from entirematch.contract.thresholds import FAR_APART, score_limit, size
from entirematch.report.figures import fixed
from entirematch.report.reported_job import ReportedJob

_SCORE = "the propensity score"


def term_in_words(row: Document) -> str:
    first, second = row["factors"]
    return f"{first} squared" if first == second else f"{first} × {second}"


def far_apart(study: ReportedJob) -> dict[str, float]:
    """The standardized differences in the score, squares and products that exceed chance."""
    terms = study.result["beyond_means"]
    found = {term_in_words(row): size(row["after"]) for row in terms if row["far_apart"]}
    if _score_difference(study) > score_limit(study.summary["weighted_sample_size"]["pairs"]):
        found[_SCORE] = _score_difference(study)
    return found


def past_the_limit(study: ReportedJob) -> dict[str, float]:
    """The score and the largest term, where they pass the limit, if only by chance."""
    found = {term_in_words(row): size(row["after"]) for row in study.result["beyond_means"][:1]}
    found[_SCORE] = _score_difference(study)
    return {what: apart for what, apart in found.items() if apart > FAR_APART}


def differences_in_words(differences: dict[str, float]) -> str:
    """Name the three largest differences, in words that follow "the groups differ"."""
    largest = sorted(differences, key=lambda what: -differences[what])[:3]
    return "; ".join(f"by {fixed(differences[what])} on {what}" for what in largest)


def seeks_least_bias(study: ReportedJob) -> bool:
    return study.method.has_own_target and study.design["priority"] == "bias"


def _score_difference(study: ReportedJob) -> float:
    score = study.result["propensity"]["balance"]
    return size(score["after"]["std_diff"]) if score else 0.0
