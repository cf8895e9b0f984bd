"""What the operator's commands share. They need no key: they reach the store as the roles do."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from entirematch.cli.roles import starting
from entirematch.contract.wording import counted

if TYPE_CHECKING:
    from entirematch.store.maintenance.backup import Tally
    from entirematch.store.repositories.owners import Usage
    from entirematch.store.store import Store

_ERASING_SECONDS = 120

yes_option = click.option("--yes", is_flag=True, help="Do not ask first.")


@contextmanager
def open_store(
    data_dir: Path | None, create: bool = False, as_it_is: bool = False
) -> Iterator["Store"]:
    """`as_it_is` leaves the format alone, so that the version that wrote it can still open it."""
    from entirematch.cli.processes.attachment import attached

    with starting("operator", {"data_dir": data_dir}) as settings:
        if data_dir and settings.redis_url:
            raise click.UsageError("Give --data-dir or set ENTIREMATCH_REDIS_URL, not both.")
        with plain_errors(), attached(settings, create) as store:
            if not as_it_is:
                store.sweep.catch_up()
            yield store


@contextmanager
def plain_errors() -> Iterator[None]:
    from entirematch.store.errors import StoreError

    try:
        yield
    except (StoreError, OSError) as error:
        raise click.ClickException(getattr(error, "advice", str(error))) from None


def finish_erasing(store: "Store", what: str) -> None:
    if not store.sweep.finish_erasing(_ERASING_SECONDS):
        cause = store.erasure.backlog().failure or "It is still on disk."
        raise click.ClickException(
            f"Nothing of {what} can be read now. {cause} A running service goes on trying."
        )


def fail_on_faults(tally: "Tally", *advice: str) -> None:
    if tally.faults:
        heading = f"Found {counted(len(tally.faults), 'fault')}."
        raise click.ClickException("\n".join([heading, *tally.faults, *advice]))


def jobs_and_datasets(held: "Usage | Tally") -> str:
    return f"{counted(held.jobs, 'job')} and {counted(held.datasets, 'dataset')}"
