"""How alike a match's two groups are. The first page and the verdict both say it from here."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from entirematch.contract.documents import Document
from entirematch.contract.thresholds import (
    FAR_APART,
    IMBALANCED,
    POOR,
    RARE_MISSING,
    VERY_FAR_APART,
    score_limit,
    size,
)
from entirematch.contract.wording import counted, listed
from entirematch.report.equivalence import judged_samples
from entirematch.report.figures import fixed, imbalance, p_clause, percent
from entirematch.report.reported_job import ReportedJob

Grade = Literal["good", "fair", "poor"]

_GRADES: dict[str | None, Grade] = {None: "good", "warning": "fair", "failed": "poor"}
_MISSING_ENDINGS = (" (missing)", "=(missing)", ": (missing)")
_SCORE = "all characteristics taken together (the propensity score)"


class Difference(NamedTuple):
    """A standardized difference past its limit. Its grade is good if it may be chance."""

    what: str
    size: float
    grade: Grade


@dataclass(frozen=True)
class Likeness:
    grade: Grade
    is_close: bool  # nothing at all is past a limit
    evidence: str


def likeness(match: ReportedJob) -> Likeness:
    """Grade a match by its worst difference, and name the differences that decide it."""
    in_means = [*_in_means(match), *_hidden_by_outliers(match), *_among_those_analyzed(match)]
    others = [*_between_clusters(match), *beyond_means(match)]
    # Of one grade, those in means come first, since they are the easiest to picture.
    differences = [*_largest_first(in_means), *_largest_first(others)]
    differences.sort(key=lambda each: -get_args(Grade).index(each.grade))
    clear = [each for each in differences if each.grade != "good"]
    parts = [f"The largest difference in a characteristic {_change_in_largest(match)}"]
    if clear:
        parts.append(f"The groups still differ {in_words(clear)}.")
    elif differences:
        parts.append(f"They differ {in_words(differences)}, which may be chance at this size.")
    p_value = match.summary["omnibus"]["p_value"]
    if differ_together := not clear and p_value is not None and p_value < 0.05:
        parts.append(f"Taken together, the differences exceed chance ({p_clause(p_value)}).")
    grade = clear[0].grade if clear else "good"
    return Likeness(grade, not (differences or differ_together), " ".join(parts))


def grade_of(difference: float | None) -> Grade:
    """Grade a standardized difference in means."""
    return _GRADES[imbalance(difference)]


def worst(grades: list[Grade]) -> Grade:
    return max(grades, key=get_args(Grade).index)


def in_words(differences: list[Difference]) -> str:
    """Name the first three, in words that follow "the groups differ"."""
    named = [f"by {fixed(each.size, 2)} in {each.what}" for each in differences[:3]]
    if more := len(differences) - len(named):
        named.append(f"in {counted(more, 'more way')}")
    return listed(named) if len(named) < 3 else f"{'; '.join(named[:-1])}; and {named[-1]}"


def marks_missing(row: Document) -> bool:
    """Whether a row of the balance table is the indicator of a missing value."""
    return row["covariate"].removeprefix(row["column"]) in _MISSING_ENDINGS


def term_in_words(term: Document) -> str:
    first, second = term["factors"]
    return f"{first} squared" if first == second else f"{first} × {second}"


def beyond_means(match: ReportedJob) -> Iterator[Difference]:
    """The score, squares and products that are past their limit, though means may agree."""
    rare = {row["covariate"] for row in match.result["balance"] if _is_rarely_missing(row)}
    for place, term in enumerate(match.result["beyond_means"]):
        apart = size(term["after"])
        if term["far_apart"] or (place == 0 and apart > FAR_APART):
            first, second = term["factors"]
            what = f"how “{first}” goes with “{second}”"
            what = f"the spread of “{first}”" if first == second else what
            grade = _grade_beyond_means(apart, term["far_apart"])
            yield Difference(what, apart, _capped(grade, bool(rare & {first, second})))
    score = match.result["propensity"]["balance"]
    if score and (apart := size(score["after"]["std_diff"])) > FAR_APART:
        limit = score_limit(match.summary["weighted_sample_size"]["pairs"])
        yield Difference(_SCORE, apart, _grade_beyond_means(apart, apart > limit))


def far_apart(match: ReportedJob) -> list[Difference]:
    """The differences beyond means that count against a match, the largest first."""
    return _largest_first(each for each in beyond_means(match) if each.grade != "good")


def _largest_first(differences: Iterable[Difference]) -> list[Difference]:
    return sorted(differences, key=lambda each: -each.size)


def _grade_beyond_means(apart: float, exceeds_chance: bool) -> Grade:
    """A very large difference can mislead, even if it arose by chance."""
    is_very_far = apart > VERY_FAR_APART
    if exceeds_chance and is_very_far:
        return "poor"
    return "fair" if exceeds_chance or is_very_far else "good"


def _is_rarely_missing(row: Document) -> bool:
    shares = row["after"]["mean_treated"], row["after"]["mean_control"]
    return marks_missing(row) and None not in shares and max(shares) < RARE_MISSING


def _capped(grade: Grade, is_rare: bool) -> Grade:
    """A rare indicator has so small a spread that a few units make a large difference in it."""
    return "fair" if is_rare and grade == "poor" else grade


def _change_in_largest(match: ReportedJob) -> str:
    change = "is"
    if match.has_means("before"):
        change = f"went from {fixed(match.largest('before'), 2)} to"
    after = fixed(match.largest("after"))
    return f"{change} {after} standard deviations; up to {IMBALANCED} counts as small."


def _in_means(match: ReportedJob) -> Iterator[Difference]:
    for row in match.result["balance"]:
        apart = size(row["after"]["std_diff"])
        if apart <= IMBALANCED:
            continue
        what = f"“{row['covariate']}”"
        if marks_missing(row):
            what = f"how often “{row['column']}” is missing"
        shares = row["after"]["mean_treated"], row["after"]["mean_control"]
        if row["binary"] and all(share is not None and 0 <= share <= 1 for share in shares):
            digits = 1 if max(shares) < 0.1 else 0
            what += f" ({percent(shares[0], digits)} against {percent(shares[1], digits)})"
        if not row["matched_on"]:
            what += ", which was not matched on"
        yield Difference(what, apart, _capped(grade_of(apart), _is_rarely_missing(row)))


def _hidden_by_outliers(match: ReportedJob) -> Iterator[Difference]:
    for each in match.result["outliers"]:
        if (apart := size(each["std_diff_without"])) > IMBALANCED:
            what = f"“{each['covariate']}”, on the scale without its extreme values"
            yield Difference(what, apart, grade_of(apart))


def _among_those_analyzed(match: ReportedJob) -> Iterator[Difference]:
    """Failures of baseline equivalence that no other difference shows."""
    balance = match.result["balance"]
    told = {row["covariate"] for row in balance if size(row["after"]["std_diff"]) > POOR}
    told |= {each["covariate"] for each in match.result["outliers"]}
    is_asked_for = bool(match.spec["diagnostics"]["required_measures"])
    for sample in judged_samples(match):
        for row in sample.rows("not_satisfied"):
            # Unless the measure was asked for, the Cox index of a rare level says little.
            if (is_asked_for or row["index"] != "cox") and row["covariate"] not in told:
                told.add(row["covariate"])
                where = f"the values observed in {sample.whom}"
                what = f"“{row['covariate']}”, as an effect size of {where}"
                yield Difference(what, size(row["effect_size"]), "poor")


def _between_clusters(match: ReportedJob) -> Iterator[Difference]:
    for row in (match.result["cluster_match"] or {}).get("balance", ()):
        if (apart := size(row["after"]["std_diff"])) > POOR:
            yield Difference(f"the matched clusters' means of “{row['covariate']}”", apart, "fair")
