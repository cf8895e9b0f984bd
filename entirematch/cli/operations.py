"""The operator's commands. They need no key: they reach the store as the roles do."""

import json
import os
import shutil
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING

import click

from entirematch.cli.roles import data_dir_option, starting
from entirematch.contract.wording import counted

if TYPE_CHECKING:
    from entirematch.store.maintenance.backup import BackupFile, Tally
    from entirematch.store.maintenance.strays import OtherStore, Stray
    from entirematch.store.repositories.owners import Usage
    from entirematch.store.store import Store

_NOUNS = {"match": "job", "effects": "analysis", "dataset": "dataset", None: "files"}
_ERASING_SECONDS = 120

yes_option = click.option("--yes", is_flag=True, help="Do not ask first.")


@click.command()
@data_dir_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with sizes in bytes.")
def usage(data_dir: Path | None, as_json: bool) -> None:
    """Show what each owner has stored.

    An owner with no keys in this command's settings is one that nobody can reach any more.
    """
    with open_store(data_dir) as store:
        found = [(each, store.keyring.keys_of(each.owner)) for each in store.owners.usage()]
        used, limit = store.capacity.memory()
    if as_json:
        owners = [each._asdict() | {"keys": keys} for each, keys in found]
        click.echo(json.dumps({"owners": owners, "store_bytes": used, "store_limit_bytes": limit}))
        return
    width = max([5, *(len(each.owner) for each, _ in found)])
    line = f"{{:{width}}}" + "  {:>9}" * 6
    click.echo(line.format("owner", "keys", "jobs", "queued", "datasets", "Redis MB", "files MB"))
    for each, keys in found:
        sizes = (f"{size / 1e6:,.1f}" for size in (each.memory_bytes, each.file_bytes))
        click.echo(line.format(each.owner, keys, each.jobs, each.queued, each.datasets, *sizes))
    of_limit = f" of {limit / 1e6:,.0f} MB" if limit else ""
    click.echo(f"Redis uses {used / 1e6:,.0f} MB{of_limit}.")


@click.command()
@click.argument("owner")
@data_dir_option
@yes_option
def purge(owner: str, data_dir: Path | None, yes: bool) -> None:
    """Erase every job and dataset of OWNER, as `usage` names it."""
    with open_store(data_dir) as store:
        store.set_aside.look()
        held = _with_strays(store, owner)
        if not yes:
            click.confirm(f"Erase {jobs_and_datasets(held)} of {owner} for good?", abort=True)
        store.owners.purge(owner)
        store.set_aside.purge(owner)
        finish_erasing(store, owner)
    click.echo(f"Erased {jobs_and_datasets(held)} of {owner}.")


@click.command()
@click.argument("owner")
@click.argument("heir")
@data_dir_option
def transfer(owner: str, heir: str, data_dir: Path | None) -> None:
    """Give all that OWNER has to HEIR, a name in ENTIREMATCH_OWNERS.

    For data whose key is lost, or whose owner has a new name.
    """
    with open_store(data_dir) as store:
        held = _usage_of(store, owner)
        if heir not in store.keyring.names.values():
            raise click.ClickException(f"{heir!r} is not a name in ENTIREMATCH_OWNERS.")
        store.owners.transfer(owner, heir)
    click.echo(f"Gave {jobs_and_datasets(held)} to {heir}.")


def _usage_of(store: "Store", owner: str) -> "Usage":
    for each in store.owners.usage():
        if each.owner == owner:
            return each
    raise click.ClickException(f"Nothing is stored for {owner!r}. See `entirematch usage`.")


def _with_strays(store: "Store", owner: str) -> "Tally":
    """What the owner has, in Redis or set aside."""
    from entirematch.store.maintenance.backup import Tally

    kinds = [stray.kind for stray in store.set_aside.all().values() if stray.owner == owner]
    tally = Tally(jobs=kinds.count("match"), datasets=kinds.count("dataset"))
    if not kinds or any(each.owner == owner for each in store.owners.usage()):
        held = _usage_of(store, owner)
        tally.jobs += held.jobs
        tally.datasets += held.datasets
    return tally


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
    from entirematch.store.maintenance.recovery import verify_backup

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
    from entirematch.store.maintenance.backup import BackupFile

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
    from entirematch.store.maintenance.backup import BackupFile, BadBackup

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
    from entirematch.store.tables.storage import sync, sync_folder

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


@click.group()
def strays() -> None:
    """Deal with table files that Redis has no record of.

    They are set aside when Redis comes back from an older snapshot. When it comes back empty, the
    old files show as the subfolder of another store. A NAME is an id or a subfolder, as `list`
    prints it. With no NAME, a command acts on all that is set aside, and on no other store.
    """


@strays.command("list")
@data_dir_option
def list_strays(data_dir: Path | None) -> None:
    """Show what is set aside, and other stores' files."""
    with open_store(data_dir) as store:
        set_aside, _ = _named(store, ())
        others = store.other_stores.find()
    for stray in sorted(set_aside, key=lambda stray: stray.until):
        until = time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime(stray.until))
        owner = stray.owner or "an unknown owner"
        click.echo(f"{stray.id}  {_NOUNS[stray.kind]} of {owner}, kept until {until}")
    for other in others:
        click.echo(f"{other.prefix.id}  {other.description}")
    if not (set_aside or others):
        click.echo("There are no strays.")


@strays.command()
@click.argument("names", nargs=-1)
@data_dir_option
def recover(names: tuple[str, ...], data_dir: Path | None) -> None:
    """Bring back jobs and datasets under their own ids. The jobs are run again."""
    with open_store(data_dir) as store:
        set_aside, others = _named(store, names)
        tally = store.recovery.recover_set_aside({stray.id for stray in set_aside})
        for other in others:
            store.recovery.recover_other_store(other.prefix, tally)
    click.echo(f"Recovered {jobs_and_datasets(tally)}.")
    for other in others:
        subfolder = other.prefix.id
        click.echo(f"The old files are still there. Remove them with `strays erase {subfolder}`.")
    fail_on_faults(tally)


@strays.command()
@click.argument("names", nargs=-1)
@data_dir_option
@yes_option
def erase(names: tuple[str, ...], data_dir: Path | None, yes: bool) -> None:
    """Erase the files for good."""
    with open_store(data_dir) as store:
        set_aside, others = _named(store, names)
        files = sum(len(stray.files) for stray in set_aside) + sum(each.files for each in others)
        for other in others:
            click.echo(f"If it is still in use, you will destroy {other.description}.")
        if files and not yes:
            click.confirm(f"Erase {counted(files, 'file')} for good?", abort=True)
        for stray in set_aside:
            store.set_aside.erase(stray.id)
        for other in others:
            store.other_stores.erase(other)
        finish_erasing(store, "them")
    click.echo(f"Erased {counted(files, 'file')}.")


@strays.command()
@click.argument("name")
@data_dir_option
def ignore(name: str, data_dir: Path | None) -> None:
    """Say that another store is in use and shares this folder or bucket."""
    with open_store(data_dir) as store:
        _, others = _named(store, (name,))
        if not others:
            raise click.ClickException(f"{name} is not another store. Recover it or erase it.")
        store.other_stores.ignore(others[0])
    click.echo(f"The subfolder {name} will not be mentioned again.")


def _named(store: "Store", names: tuple[str, ...]) -> tuple[list["Stray"], list["OtherStore"]]:
    store.set_aside.look()
    set_aside = store.set_aside.all()
    if not names:
        return list(set_aside.values()), []
    others = {other.prefix.id: other for other in store.other_stores.find()}
    for name in names:
        if name not in set_aside and name not in others:
            raise click.ClickException(f"{name!r} is not a stray. See `entirematch strays list`.")
    return (
        [stray for name, stray in set_aside.items() if name in names],
        [other for name, other in others.items() if name in names],
    )


@contextmanager
def open_store(
    data_dir: Path | None, create: bool = False, as_it_is: bool = False
) -> Iterator["Store"]:
    """Open the store for a command.

    `as_it_is` leaves the format alone, so that the version that wrote it can still open it.
    """
    from entirematch.cli.processes.startup import attached

    with starting("operator", {"data_dir": data_dir}) as settings:
        if data_dir and settings.redis_url:
            raise click.UsageError("Give --data-dir or set ENTIREMATCH_REDIS_URL, not both.")
        with plain_errors(), attached(settings, create) as store:
            if not as_it_is:
                store.sweep.upgrade()
            yield store


@contextmanager
def plain_errors() -> Iterator[None]:
    """Show an error of the store or the disk as one message, without a traceback."""
    from entirematch.store.errors import StoreError

    try:
        yield
    except (StoreError, OSError) as error:
        raise click.ClickException(getattr(error, "advice", str(error))) from None


def finish_erasing(store: "Store", what: str) -> None:
    """Wait until what was deleted is off the disk, or fail with the cause."""
    if not store.sweep.finish_erasing(_ERASING_SECONDS):
        cause = store.erasure.backlog().failure or "It is still on disk."
        raise click.ClickException(
            f"Nothing of {what} can be read now. {cause} A running service goes on trying."
        )


def fail_on_faults(tally: "Tally", *advice: str) -> None:
    """Print the faults and exit with status 1, if there are any."""
    if tally.faults:
        heading = f"Found {counted(len(tally.faults), 'fault')}."
        raise click.ClickException("\n".join([heading, *tally.faults, *advice]))


def jobs_and_datasets(held: "Usage | Tally") -> str:
    return f"{counted(held.jobs, 'job')} and {counted(held.datasets, 'dataset')}"
