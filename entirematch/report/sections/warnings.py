"""The warnings as the statistics worded them, each once."""

from collections.abc import Collection, Iterator

from entirematch.contract.wording import listed
from entirematch.report.blocks import Check
from entirematch.report.outcome import Outcome
from entirematch.report.reported_job import ReportedJob

_MOST_NAMES = 8


def match_warnings(job: ReportedJob, leaving_out: Collection[str] = ()) -> Iterator[Check]:
    warnings = {
        job.nouns.reworded(each["message"]): each["code"] for each in job.result["warnings"]
    }
    for message, code in warnings.items():
        if code not in leaving_out:
            yield Check(code, "warning", "", message, names_options=True)


def outcome_warnings(job: ReportedJob) -> Iterator[Check]:
    """Each message follows the outcomes that it is about, where the job has several."""
    about: dict[tuple[str, str], list[Outcome]] = {}
    placebos = [each for each in job.outcomes if each.is_placebo]
    failed_arms = {each["arm"] for each in placebos if each["placebo"]["passed"] is False}
    for outcome in job.outcomes:
        for warning in outcome["warnings"]:
            # A placebo that is shown too has a check of its own.
            if warning["code"] != "placebo_failed" or outcome["arm"] not in failed_arms:
                about.setdefault((warning["code"], warning["message"]), []).append(outcome)
    for (code, message), outcomes in about.items():
        message = job.nouns.reworded(message)
        names = list(dict.fromkeys(each.quoted for each in outcomes))
        if len(names) < len(job.outcomes):
            message = f"For {listed(names, _MOST_NAMES)}: {message}"
        column, arm = (None, None) if names[1:] else (outcomes[0].column, outcomes[0]["arm"])
        yield Check(code, "warning", "", message, outcome=column, arm=arm, names_options=True)
