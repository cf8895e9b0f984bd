"""`usage`, `purge` and `transfer`: what each owner holds."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from entirematch.cli.operating import finish_erasing, jobs_and_datasets, open_store, yes_option
from entirematch.cli.roles import data_dir_option

if TYPE_CHECKING:
    from entirematch.store.maintenance.backup import Tally
    from entirematch.store.repositories.owners import Usage
    from entirematch.store.store import Store


@click.command()
@data_dir_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with sizes in bytes.")
def usage(data_dir: Path | None, as_json: bool) -> None:
    """Show what each owner has stored.

    An owner with no keys in this command's settings is one that nobody can reach any more.
    """
    with open_store(data_dir) as store:
        found = [(each, store.keyring.keys_of(each.owner)) for each in store.owners.usage()]
        used, limit = store.room.memory()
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
