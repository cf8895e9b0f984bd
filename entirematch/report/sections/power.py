"""How small an effect the study can detect: as designed, and as each outcome turned out."""

from collections.abc import Iterator

from entirematch.contract.thresholds import POWER
from entirematch.report.blocks import Block, Column, Heading, Paragraph, Row, Table, words
from entirematch.report.checks.of_outcomes import detectable
from entirematch.report.figures import percent, two_places
from entirematch.report.reported_job import ReportedJob


def power_section(job: ReportedJob) -> Iterator[Block]:
    power = job.result["power"]
    yield Heading("What the study can detect")
    yield Paragraph(power["statement"], lead="By its design.")
    cases = [("By design, with no credit for covariates", power["detectable_effect"])]
    for row in power["by_variance_explained"]:
        share = percent(row["variance_explained"])
        cases.append((f"If covariates explain {share} of the variance", row["detectable_effect"]))
    for row in power["by_intraclass_correlation"]:
        correlation = row["intraclass_correlation"]
        cases.append((f"At an intraclass correlation of {correlation}", row["detectable_effect"]))
    reached = [(each, found) for each in job.outcomes if (found := detectable(each))]
    for outcome, (standardized, difference) in reached:
        cases.append(
            (f"Reached for {outcome.title}: {outcome.with_unit(difference)}", standardized)
        )
    if reached:
        yield Paragraph(
            "What an outcome can detect follows from the width of its own interval, which also "
            "reflects missing outcomes, how alike a cluster’s members really are, and how much the "
            "covariates really explain. So it differs from the design’s figure, and it is the one "
            "that the first page goes by.",
            lead="Once analyzed.",
        )
    rows: list[Row] = [{"case": case, "detectable_effect": size} for case, size in cases if size]
    heading = f"Effect found {percent(POWER)} of the time, in SDs"
    if rows:
        columns = [words("", "case"), Column(heading, "detectable_effect", two_places)]
        yield Table("power", rows, columns)
