"""Imputed data, in a report."""

from collections.abc import Iterator
from dataclasses import replace

from entirematch.contract.thresholds import size
from entirematch.contract.wording import quoted_list
from entirematch.report import figures
from entirematch.report.blocks import (
    Block,
    Check,
    Column,
    Heading,
    Paragraph,
    Table,
    as_details,
    cut,
    graded_difference,
    words,
)
from entirematch.report.reported_job import ReportedJob, Reporter

_COUNTING = (
    "Each imputation has a match of its own, so the numbers matched vary. Those here are of the "
    "least favorable one, and those beside the effects and baseline equivalence are averages."
)


class ImputationReporter(Reporter):
    topic = "The imputations"

    def applies(self, job: ReportedJob) -> bool:
        return bool(job.result["imputation"])

    def described(self, job: ReportedJob) -> ReportedJob:
        job = replace(job, nouns=replace(job.nouns, counting=_COUNTING))
        if (columns := job.result["imputation"]["imputed_columns"]) is None:
            omit = (*job.options.omit, "equivalence")
            return replace(job, options=replace(job.options, omit=omit))
        return replace(job, nouns=replace(job.nouns, equivalence=_equivalence(job, columns)))

    def compared(self, job: ReportedJob) -> Iterator[str]:
        yield (
            f"Missing values were filled in (imputed) {len(job.result['imputation']['draws']):,} "
            "times over, and the results allow for the uncertainty that this adds."
        )

    def checks(self, job: ReportedJob) -> Iterator[Check]:
        evidence = "The results hold only if missingness depended just on what the imputation used."
        yield Check("imputed", "note", "Some values were imputed.", evidence)
        if job.result["imputation"]["imputed_columns"] is None:
            reason = "This match counted imputed values as observed. A new match will give it."
            yield Check("equivalence_withheld", "note", "Baseline equivalence is withheld.", reason)

    def match_blocks(self, job: ReportedJob) -> Iterator[Block]:
        yield Heading("The imputations")
        if not job.for_client:
            yield Paragraph(job.result["imputation"]["statement"])
        yield from as_details(_tables(job))

    def match_methods(self, job: ReportedJob) -> Iterator[str]:
        yield (
            f"The data were imputed {len(job.result['imputation']['draws']):,} times, and each "
            "imputation was matched on its own. Balance is the mean over them, and the size of the "
            "matched sample is that of the least favorable."
        )

    def effect_methods(self, job: ReportedJob) -> Iterator[str]:
        yield (
            "We estimated each effect within every imputation, and pooled the estimates by Rubin's "
            "rules, with the degrees of freedom of Barnard and Rubin (1999)."
        )


def _equivalence(job: ReportedJob, columns: list[str]) -> str:
    if not columns:
        return "No baseline value differs between the imputations, so all count as observed."
    names = quoted_list([job.labels.get(column, column) for column in columns], 6)
    return (
        f"For {names}, the verdict is only on the values that were observed, taken to be those on "
        "which all imputations agree. The Clearinghouse has further rules for imputed baseline "
        "data, which were not applied."
    )


def _tables(job: ReportedJob) -> Iterator[Block]:
    imputation = job.result["imputation"]
    treated, control = job.groups
    columns = [
        Column("Imputation", "draw", align="left"),
        Column(f"{treated.heading} matched", "matched_treated", figures.whole),
        Column(f"{control.heading} matched", "matched_controls", figures.whole),
        graded_difference("Largest difference, in SDs", "max_abs_std_diff"),
    ]
    table = Table("imputations", imputation["draws"], columns, title="Each imputation’s match")
    yield from cut(table, lambda row: size(row["max_abs_std_diff"]), "least balanced", 20)
    columns = [
        words("Characteristic", "covariate"),
        graded_difference("Mean difference, in SDs", "mean_std_diff"),
        graded_difference("Worst", "worst_std_diff"),
        Column("In imputation", "worst_draw", minor=True),
    ]
    table = Table("imputed_balance", imputation["balance"], columns, title="Balance over them all")
    which = "characteristics whose worst difference is largest"
    yield from cut(table, lambda row: size(row["worst_std_diff"]), which)
