"""The store's errors. Their messages are fit to show to the user."""

import errno
from typing import NamedTuple


class StoreError(Exception):
    code = "store_error"


class Misconfigured(StoreError):
    """This process cannot use the store as it is set up. The message is for the operator."""


class StoreUnavailable(StoreError):
    """Redis is down or full. Trying again later is safe."""

    retry_after = 5

    def __init__(self, full: bool = False) -> None:
        self.code = "store_full" if full else "store_unavailable"
        super().__init__(
            "The store is full. Delete jobs or datasets that are no longer needed, or try later."
            if full
            else "The store cannot be reached. Try again shortly."
        )


class TablesUnavailable(StoreUnavailable):
    """The table files are out of reach. `advice` is for the operator alone."""

    def __init__(self, cause: OSError) -> None:
        super().__init__(full=cause.errno in (errno.ENOSPC, errno.EDQUOT))
        self.advice = f"The table files (ENTIREMATCH_TABLES_URL) cannot be used: {cause}"


class TablesMisplaced(StoreUnavailable):
    """This process does not see the table files that the others do."""

    def __init__(self, subfolder: str, given: bool) -> None:
        super().__init__()
        self.advice = f"This store keeps its tables in files, in a folder named {subfolder}, " + (
            "which is not at ENTIREMATCH_TABLES_URL (for `serve`, store/tables in the data folder)."
            " Give every role the same shared storage, or copy that folder there."
            if given
            else "which this role cannot see. Set ENTIREMATCH_TABLES_URL to where it is."
        )


class Subject(NamedTuple):
    """The job, analysis or dataset that an error is about."""

    noun: str  # an analysis is stored as a `job`
    id: str
    match_id: str | None = None

    def __str__(self) -> str:
        if self.match_id:
            return f"Analysis {self.id} of job {self.match_id}"
        return f"{self.noun.capitalize()} {self.id}"


class Damaged(StoreError):
    """What is stored is missing or changed. Unlike an outage, this does not pass."""

    code = "table_lost"

    def __init__(self, subject: Subject, fault: str) -> None:
        self.subject = subject
        self.finding = f"{subject} is damaged: {fault}."
        super().__init__(
            f"{self.finding} The fault is in the service's storage, and waiting will not cure it."
            " Ask the operator to mend it from a backup, or send the data again."
        )


class NotFound(StoreError):
    """It never existed, was deleted, has expired or belongs to another key: nobody can tell."""

    def __init__(self, noun: str) -> None:
        self.code = f"{noun}_not_found"
        super().__init__(f"There is no such {noun}. It may have been deleted, or have expired.")


class QueueFull(StoreError):
    """The owner has as many jobs queued as it may."""

    code = "queue_full"
    retry_after = 10

    def __init__(self, limit: int) -> None:
        super().__init__(
            f"You already have {limit} jobs queued, which is the limit"
            " (ENTIREMATCH_MAX_QUEUED_JOBS). Wait for some to finish, or cancel some."
        )


class OverQuota(StoreError):
    """The upload would take its owner past a quota of memory or disk."""

    code = "quota_exceeded"

    def __init__(self, kind: str, held: int, most: int) -> None:
        what = {"memory": "of the store's memory", "files": "of its disk"}.get(kind, "in all")
        setting = "BYTES" if kind == "all" else "PERCENT"
        super().__init__(
            f"You hold {held:,} bytes {what}, and this would pass your quota of {most:,}"
            f" (ENTIREMATCH_MAX_OWNER_{setting}). Delete jobs or datasets that you no longer need."
        )


class IdempotencyConflict(StoreError):
    """The Idempotency-Key was used before, for a different request."""

    code = "idempotency_key_reused"

    def __init__(self) -> None:
        super().__init__("This Idempotency-Key was used for a different request. Use a new key.")


class LeaseLost(StoreError):
    """The job was cancelled, deleted or given to another worker."""

    code = "lease_lost"


class UnknownFormat(Misconfigured):
    """A later version wrote the store."""

    code = "unknown_format"

    def __init__(self, found: object) -> None:
        super().__init__(
            f"The store holds data in format {found}, written by a later version of entirematch."
            " Upgrade entirematch to open it."
        )
