"""`backup`, `restore`, `verify` and `mend`."""

import os
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING

import click

from entirematch.cli.operating import fail_on_faults, jobs_and_datasets, open_store, plain_errors
from entirematch.cli.roles import data_dir_option

if TYPE_CHECKING:
    from entirematch.store.maintenance.backup_file import BackupFile
    from entirematch.store.store import Store


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, allow_dash=True, path_type=Path))
@data_dir_option
@click.option("--force", is_flag=True, help="Replace FILE, whatever it holds.")
def backup(file: Path, data_dir: Path | None, force: bool) -> None:
    """Copy every job and dataset to FILE, a zip; `-` is standard output.

    The service may go on running. A backup of another store is not replaced, nor a full one by an
    empty one. Damaged jobs are named, and the exit status is then 1.
    """
    with open_store(data_dir, as_it_is=True) as store, ExitStack() as held:
        previous = None
        if str(file) != "-" and not force and _is_a_zip(file):
            previous = _replaceable(store, file, held.enter_context(file.open("rb")))
        with _replacing(file) as sink:
            tally = store.backups.write(sink, previous)
    click.echo(f"Backed up {jobs_and_datasets(tally)}.", err=True)
    fail_on_faults(tally)


@click.command()
@click.argument("file", type=click.File("rb"))
@data_dir_option
@click.option("--skip-damaged", is_flag=True, help="Restore what is whole in a damaged backup.")
def restore(file: IO[bytes], data_dir: Path | None, skip_damaged: bool) -> None:
    """Fill an empty store from the backup in FILE; `-` is standard input.

    If it is cut short, run it again.
    """
    with _backup_in(file) as source, open_store(data_dir, create=True) as store:
        tally = store.restoring.restore(source, skip_damaged)
    click.echo(f"Restored {jobs_and_datasets(tally)}.")
    fail_on_faults(tally)


@click.command()
@click.argument("file", type=click.File("rb"), required=False)
@data_dir_option
@click.option("--quiet", is_flag=True, help="Print nothing if all is whole.")
def verify(file: IO[bytes] | None, data_dir: Path | None, quiet: bool) -> None:
    """Check every record, table and checksum of the store, or of the backup in FILE.

    The service may be running or not. The exit status is 0 only if all was read and is whole.
    """
    from entirematch.store.maintenance.verification import verify_backup

    if file and data_dir:
        raise click.UsageError("Give a backup or --data-dir, not both.")
    if file:
        with _backup_in(file) as source:
            tally = verify_backup(source)
    else:
        with open_store(data_dir, as_it_is=True) as store:
            tally = store.verification.verify()
    if not quiet:
        click.echo(f"Whole: {jobs_and_datasets(tally)}.")
    fail_on_faults(tally)


@click.command()
@click.argument("file", type=click.File("rb"))
@click.argument("ids", nargs=-1)
@data_dir_option
def mend(file: IO[bytes], ids: tuple[str, ...], data_dir: Path | None) -> None:
    """Replace what is damaged in the store with its copy in the backup in FILE.

    With IDS, only those jobs, their analyses and those datasets are read. Nothing that is whole is
    changed, and nothing that was deleted comes back. The service may go on running.
    """
    with _backup_in(file) as source, open_store(data_dir) as store:
        tally = store.restoring.mend_from(source, ids)
    click.echo(f"Mended {jobs_and_datasets(tally)}.")
    fail_on_faults(tally)


@contextmanager
def _backup_in(file: IO[bytes]) -> Iterator["BackupFile"]:
    from entirematch.store.maintenance.backup_file import BackupFile

    with plain_errors(), ExitStack() as held:
        if not file.seekable():
            spooled = held.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(file, spooled)
            file = spooled
        yield BackupFile(file)


def _is_a_zip(file: Path) -> bool:
    """Or was one, before it lost its start or its end."""
    if not file.is_file():
        return False
    with file.open("rb") as content:
        return content.read(2) == b"PK" or zipfile.is_zipfile(content)


def _replaceable(store: "Store", file: Path, content: IO[bytes]) -> "BackupFile":
    from entirematch.store.maintenance.backup_file import BackupFile, BadBackup

    try:
        previous = BackupFile(content)
    except BadBackup:
        objection: str | None = "is a zip that cannot be read as a backup"
    else:
        objection = store.backups.objection_to_replacing(previous)
    if objection:
        raise click.ClickException(
            f"{file} {objection}, so it was left as it is. If this store has lost its data, run"
            " `entirematch restore` with that file. Otherwise choose another name, or add --force."
        )
    return previous


@contextmanager
def _replacing(file: Path) -> Iterator[IO[bytes]]:
    """A private file that takes the name only once it is whole."""
    from entirematch.store.tables.places import sync, sync_folder

    if str(file) == "-":
        yield sys.stdout.buffer
        return
    if file.exists() and not file.is_file():
        raise click.UsageError(f"{file} is not a plain file. Write to `-` and redirect that.")
    part = file.with_name(f"{file.name}.{os.getpid()}.part")
    try:
        part.touch(mode=0o600, exist_ok=False)
        with part.open("wb") as sink:
            yield sink
            sync(sink)
        part.replace(file)
        sync_folder(file.parent)
    finally:
        part.unlink(missing_ok=True)
