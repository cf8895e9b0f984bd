"""`entirematch report`: a job's report, with the choices that need no new match."""

from pathlib import Path
from typing import Any, get_args

import click

from entirematch.cli import flags
from entirematch.cli.client import Client
from entirematch.cli.option_flags import option_flags
from entirematch.cli.study_files import request_of
from entirematch.contract.options.report import ReportSpec, Section
from entirematch_client._connection import job_path


@click.command(epilog=f"The sections are {', '.join(get_args(Section))}.")
@click.argument("job")
@click.argument("files", metavar="FILE...", type=flags.OUTPUT, nargs=-1, required=True)
@option_flags(ReportSpec)
@click.option(
    "--template",
    type=flags.INPUT,
    help="A .docx or .dotx file, whose styles, header and footer a Word report takes.",
)
@flags.connection
def report(
    job: str,
    files: tuple[Path, ...],
    template: Path | None,
    url: str,
    api_key: str | None,
    **given: Any,
) -> None:
    """Save the report of the match JOB, with its effects so far, in each FILE.

    The end of a name chooses the format: .html, .docx, .xlsx, .txt or .json.
    """
    flags.check_outputs(files, [template])
    flags.check_reports(files)
    if template and not any(file.suffix.lower() == ".docx" for file in files):
        raise click.UsageError("--template is for Word, so end a FILE's name in .docx.")
    Client(url, api_key).save_reports(job_path(job), files, request_of(given), template)
