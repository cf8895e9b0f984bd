from dataclasses import replace

from matplotlib.figure import Figure

from entirematch.report.blocks import Check, Column, Heading, Plot, Table, words
from entirematch.report.estimate_tables import estimate_columns, estimate_of
from entirematch.report.groups import Group
from entirematch.report.reported_job import Reporter


class WaveReporter(Reporter):
    topic = "Waves"

    def applies(self, job):
        return "latecomers" in job.result

    def described(self, job):
        groups = job.groups._replace(treated=Group("Pioneers", "pioneers", "pioneer", "pioneers"))
        return replace(job, nouns=replace(job.nouns, groups=groups))

    def checks(self, job):
        evidence = f"{job.result['latecomers']} came too late."
        yield Check("latecomers", "warning", "Only the first wave was studied.", evidence)

    def match_blocks(self, job):
        rows = [{"wave": "Latecomers", "people": job.result["latecomers"]}]
        yield Heading("The waves")
        yield Table("waves", rows, [words("Wave", "wave"), Column("People", "people")])
        yield Plot("waves", lambda: _drawing, description="The tide")

    def outcome_blocks(self, job):
        rows = [estimate_of(outcome, outcome.leading) for outcome in job.outcomes]
        columns = [words("Outcome", "outcome"), *estimate_columns("Splash", job.outcomes)]
        yield Table("splashes", rows, columns)

    def effect_methods(self, job):
        yield "We waited for the tide."


def _drawing(width):
    figure = Figure(figsize=(width, 1))
    figure.text(0.5, 0.5, "High water")
    return figure
