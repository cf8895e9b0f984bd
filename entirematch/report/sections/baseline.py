"""Baseline equivalence, as the What Works Clearinghouse reports it."""

from collections.abc import Iterator

from entirematch.contract.documents import Document
from entirematch.contract.thresholds import ADJUSTABLE_UP_TO, SATISFIED_UP_TO, size
from entirematch.report.blocks import (
    Block,
    Column,
    Heading,
    Paragraph,
    Row,
    Table,
    cut,
    explanation,
    sentences,
    words,
)
from entirematch.report.equivalence import TONES, VERDICTS, JudgedSample, judged_samples
from entirematch.report.figures import Figure, fixed, measure
from entirematch.report.reported_job import ReportedJob


def equivalence_section(match: ReportedJob) -> Iterator[Block]:
    """The table of the sample that does worst. A workbook has those of the others too."""
    worst, *others = judged_samples(match)
    yield Heading(match.titled("Baseline equivalence"))
    yield Paragraph(_rule(match), lead=f"{worst.verdict}{worst.among}.")
    treated, control = match.groups
    columns = [
        words("Characteristic", "characteristic"),
        Column("Effect size", "effect_size", lambda g: "not finite" if g is None else fixed(g)),
        Column("Verdict", "verdict", tone=TONES.get, align="left"),
        words("Index", "index", minor=True),
        Column(f"{treated.heading}: mean (SD)", ("mean_treated", "sd_treated"), _mean, minor=True),
        Column(f"{control.heading}: mean (SD)", ("mean_control", "sd_control"), _mean, minor=True),
        Column("Observed in each", ("treated", "controls"), "{:,}; {:,}".format, minor=True),
    ]
    table = Table("baseline_equivalence", _rows(match, worst), columns)
    yield from cut(table, _weight, "characteristics with the largest effect sizes")
    for sample in others:
        yield Table("baseline_equivalence", _rows(match, sample))
        yield Paragraph(f"{sample.verdict}{sample.among}.", style="note")
    indexes = (
        "Effect sizes are Hedges’ g or, for a share, Cox’s index, which is strict where the share "
        "is near 0 or 1. They count only the values that were observed."
    )
    if not match.for_client:
        indexes = f"{worst.equivalence['variant']} Both can differ from standardized differences."
    has_infinite = any(row["effect_size"] is None for row in table.rows)
    infinite = "An index is not finite where a level is in one group only, or nothing varies."
    yield explanation(indexes, infinite if has_infinite else None)


def _rule(match: ReportedJob) -> str:
    is_chosen = match.spec["diagnostics"]["required_measures"]
    advice = "As none were named, every column counts; a review protocol may require only some."
    return sentences(
        "This table shows how alike the groups were before the treatment. For the What Works "
        f"Clearinghouse, an effect size of at most {SATISFIED_UP_TO} is satisfied, one of at most "
        f"{ADJUSTABLE_UP_TO} needs adjustment in the analysis, and a larger one is not satisfied.",
        "The worst of the required measures decides." if is_chosen else "The worst decides.",
        None if is_chosen or match.for_client else advice,
        "A matched study can at best meet its standards with reservations.",
        match.nouns.equivalence,
    )


def _rows(match: ReportedJob, sample: JudgedSample) -> list[Row]:
    def row(found: Document) -> Row:
        is_cox = found["index"] == "cox"
        return {
            "characteristic": found["covariate"],
            "among": sample.whom,
            "effect_size": found["effect_size"],
            "verdict": VERDICTS[found["verdict"]] if found["required"] else "Not required",
            "index": "Cox" if is_cox else "Hedges’\u00a0g",
            "mean_treated": match.mean(found["covariate"], found["mean_treated"]),
            "sd_treated": None if is_cox else found["sd_treated"],
            "treated": found["observed_treated"],
            "mean_control": match.mean(found["covariate"], found["mean_control"]),
            "sd_control": None if is_cox else found["sd_control"],
            "controls": found["observed_controls"],
        }

    return match.keyed(map(row, sample.equivalence["covariates"]))


def _weight(row: Row) -> float:
    return -1 if row["verdict"] == "Not required" else size(row["effect_size"])


def _mean(mean: Figure, deviation: float | None) -> str:
    return str(mean) if deviation is None else f"{mean} ({measure(deviation)})"
