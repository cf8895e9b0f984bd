"""The documents that routes answer with, declared as results are."""

from datetime import datetime
from typing import Literal

from entirematch.contract.declaring import about, record
from entirematch.contract.options.types import Method
from entirematch.contract.results.effects import Effects
from entirematch.contract.results.match import MatchSize
from entirematch.contract.results.power import Power
from entirematch.contract.results.reading import ColumnReading, FileReading
from entirematch.contract.warnings import StudyWarning
from entirematch.store.records import Failure, Progress, Status

Scope = Literal["summary", "units"]  # of a share link

_ID = "6b1f0c9d2e8a47f3b5c01d7e"
_MOMENT = "2026-03-02T14:05:09+00:00"


@record
class Page:
    total: int = about("How many there are, over all pages.", 1)
    next: str | None = about("The path of the next page; null on the last.")


@record
class Work:
    id: str = about("Its id.", _ID)
    status: Status = about("The last three are final.")
    progress: Progress = about("How far it has come.")
    error: Failure | None = about("Why it failed.")
    attempts: int = about("How often a worker has started it.", 1)
    created_at: datetime = about("When it was accepted.", _MOMENT)
    started_at: datetime | None = about("When a worker took it.", _MOMENT)
    finished_at: datetime | None = about("When it ended.", _MOMENT)
    expires_at: datetime | None = about(
        "When it will be erased, if the service has a retention. Null until it has ended. A new "
        "analysis renews the date of its job, which is also that of all the job's analyses."
    )


@record
class Job(Work):
    name: str | None = about("As in the spec.", "Lalonde")
    method: Method = about("The design.")
    rows: int = about("Rows in the data.", 614)
    links: dict[str, str] = about(
        "Paths: `self`, and for use once it has succeeded `result`, `units`, `sets`, `balance`, "
        "`matched_data`, `matched_dta`, `matched_parquet`, `report`, `report_docx`, "
        "`report_xlsx`, `client_report`, `client_report_docx`, `effects` and `estimates`.",
        {"self": f"/v1/jobs/{_ID}", "result": f"/v1/jobs/{_ID}/result"},
    )


@record
class JobPage(Page):
    jobs: list[Job] = about("The newest first.")


@record
class Analysis(Work):
    job: str = about("The match that is analyzed.", _ID)
    result: Effects | None = about("Null until it has succeeded.")
    links: dict[str, str] = about("Paths: `self` and `job`.")


@record
class AnalysisList:
    analyses: list[Analysis] = about("The newest first.")


@record
class ColumnList:
    columns: list[ColumnReading] = about("Every column of the upload, named in the spec or not.")


@record
class DatasetSummary:
    id: str = about("Give this as a spec's `dataset`.", _ID)
    name: str | None = about("Its label.", "lalonde.csv")
    rows: int = about("Rows in the table.", 614)
    created_at: datetime = about("When it was uploaded.", _MOMENT)
    expires_at: datetime = about("When it will be erased.", _MOMENT)
    links: dict[str, str] = about("Its path, as `self`.")


@record
class Dataset(DatasetSummary):
    columns: list[ColumnReading] = about("Each column's type and gaps.")
    reading: FileReading = about("How the file was read.")
    warnings: list[StudyWarning] = about("Anything doubtful in the reading.")


@record
class DatasetPage(Page):
    datasets: list[DatasetSummary] = about("The newest first.")


@record
class ComparedJob(MatchSize):
    id: str = about("The job.")
    name: str | None = about("As in its spec.")
    label: str = about("Its name, or else its design in words; no two are alike.", "Pair")
    detectable_effect: float | None = about("As in `power`.", 0.34)
    power: Power = about("How small an effect it can detect.")


@record
class ComparedCovariate:
    covariate: str = about("As in the balance table.", "age")
    before: list[float | None] = about(
        "The standardized difference before matching, in the order of `jobs`; null where a job "
        "has no value for this covariate. With several arms, it is the largest in any.",
        [-0.225, -0.225],
    )
    after: list[float | None] = about("The same after matching.", [0.07, 0.02])


@record
class Comparison:
    jobs: list[ComparedJob] = about("In the order asked for.")
    covariates: list[ComparedCovariate] = about("Every covariate that any of the jobs reports.")
    warnings: list[StudyWarning] = about("Reasons why the jobs may not be comparable.")


@record
class Share:
    token: str = about("Add `?token=` and this to a GET under the job's path, in place of the key.")
    expires_at: datetime = about("When it stops working: no later than its job.", _MOMENT)
    scope: Scope = about("As asked.")
    url: str = about("The report, with the token.")
    links: dict[str, str] = about(
        "URLs with the token: `job`, `result`, `balance`, `effects`, `estimates`, and the reports "
        "as a job names them. The scope `units` adds `units`, `units_json`, `units_dta` and `sets`."
    )


@record
class Health:
    status: Literal["ok"] = about("The API process answers.")
    version: str = about("Of entirematch.", "0.1.0")


@record
class Readiness:
    status: Literal["ready"] = about("A job sent now will be run.")
    redis: bool = about("Whether Redis answers.")
    workers: int = about("Workers that are taking jobs.", 1)


@record
class Problem:
    type: str = about("Always `about:blank`; `code` tells problems apart.", "about:blank")
    title: str = about("The name of the HTTP status.", "Unprocessable Entity")
    status: int = about("The HTTP status.", 422)
    code: str = about("A stable name for this kind of problem.", "invalid_request")
    detail: str = about("What is wrong and what to do.", "design.metod: Unknown key.")
    errors: dict[str, list[str]] = about(
        "Every fault found, under the dotted path of its field. Empty if no field is at fault.",
        {"design.metod": ["Unknown key. Did you mean `method`?"]},
    )
    request_id: str = about("Finds this request in the service's logs.", "5f0c2a9e41d7b863")
