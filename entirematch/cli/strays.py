"""`strays`: table files that this store's Redis has no record of."""

import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

from entirematch.cli.operating import (
    fail_on_faults,
    finish_erasing,
    jobs_and_datasets,
    open_store,
    yes_option,
)
from entirematch.cli.roles import data_dir_option
from entirematch.contract.wording import counted

if TYPE_CHECKING:
    from entirematch.store.maintenance.other_stores import OtherStore
    from entirematch.store.maintenance.set_aside import Stray
    from entirematch.store.store import Store

_NOUNS = {"match": "job", "effects": "analysis", "dataset": "dataset", None: "files"}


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
        click.echo(f"{other.shelf.mark}  {other.description}")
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
            store.recovery.recover_other_store(other.shelf, tally)
    click.echo(f"Recovered {jobs_and_datasets(tally)}.")
    for other in others:
        mark = other.shelf.mark
        click.echo(f"The old files are still there. Remove them with `strays erase {mark}`.")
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
    """Say that another store is in use and shares this place."""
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
    others = {other.shelf.mark: other for other in store.other_stores.find()}
    for name in names:
        if name not in set_aside and name not in others:
            raise click.ClickException(f"{name!r} is not a stray. See `entirematch strays list`.")
    return (
        [stray for name, stray in set_aside.items() if name in names],
        [other for name, other in others.items() if name in names],
    )
