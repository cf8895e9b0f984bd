"""Named owners, their quotas and their turns, against a real Redis."""

import os

import pytest

from entirematch.runtime.settings import Settings
from entirematch.store.errors import NotFound, OverQuota, StoreUnavailable
from entirematch.store.maintenance.metrics import Allowance
from entirematch.store.records import Idempotency, Submission
from entirematch.store.repositories.owners import Keyring
from entirematch.store.server.queue import QUEUE
from entirematch.store.store import Store
from tests.support.stores import SMALL, UNITS, claim, data_keys, finish, noise, submit


@pytest.fixture
def open_store(redis_url, tmp_path):
    return lambda **settings: Store(
        Settings(redis_url=redis_url, **{"tables_url": str(tmp_path)} | settings)
    )


def held(store):
    return {usage.owner: usage[1:] for usage in store.owners.usage()}


def test_a_key_stands_for_its_name_or_else_for_itself():
    plain = Keyring(Settings(api_keys=("one", "two")))
    assert plain.owner_of("one") == Keyring(Settings(api_keys=("one",))).owner_of("one")
    assert plain.owner_of("one") != plain.owner_of("two")
    assert plain.owner_of("on") is plain.owner_of("\udcff") is plain.owner_of("") is None

    named = Keyring(Settings(api_keys=("one", "two"), owners=(("firm", "one"), ("firm", "new"))))
    assert named.owner_of("one") == named.owner_of("new") == "firm"
    assert named.owners == {"firm", plain.owner_of("two")}


def test_an_owner_takes_over_all_that_its_keys_made(open_store, redis_server):
    before = open_store(api_keys=("one", "two", "other"))
    one, two, other = map(before.keyring.owner_of, ("one", "two", "other"))
    retry = Idempotency("key", "body")
    dataset = before.datasets.create(one, SMALL, {})
    match = finish(before, submit(before, owner=one, dataset=dataset, idempotency=retry))
    effects = before.jobs.submit(one, Submission({}, {"outcomes": SMALL}, match=match))
    before.datasets.delete(one, dataset.id)
    lease = claim(before, submit(before, owner=two, idempotency=retry))
    in_bulk = Submission({}, {"prepared": SMALL})
    many = [before.jobs.submit(two, in_bulk) for _ in range(101)]  # more than one step moves
    submit(before, owner=other)
    was = held(before)

    store = open_store(api_keys=("other",), owners=(("firm", "one"), ("firm", "two")))
    store.owners.take_over()
    together = tuple(map(sum, zip(was[one], was[two], strict=True)))
    assert held(store) == {"firm": together, other: was[other]}
    assert store.jobs.page("firm", limit=1)[0][0].id == many[-1].id
    assert store.jobs.get("firm", effects.id).owner == "firm"
    assert store.jobs.admit("firm", retry).id in (match.id, lease.job.id)
    with pytest.raises(NotFound):
        store.jobs.get(one, match.id)
    store.leases.succeed(lease, {}, UNITS)

    store.owners.purge("firm")
    assert held(store) == {other: was[other]}
    store.owners.purge(other)
    assert (held(store), data_keys(redis_server)) == ({}, [])


def test_a_quota_counts_rows_until_the_last_job_lets_them_go(open_store, tmp_path):
    store, table = open_store(max_owner_bytes=1_000_000), noise(80_000)  # 600 kB
    dataset = store.datasets.create("a", table, {})
    job = submit(store, owner="a", dataset=dataset)
    store.datasets.delete("a", dataset.id)
    with pytest.raises(OverQuota, match=r"1,000,000 \(ENTIREMATCH_MAX_OWNER_BYTES"):
        store.datasets.create("a", table, {})
    store.datasets.create("b", table, {})
    store.jobs.delete("a", job.id)
    store.datasets.create("a", table, {})
    store.files.delete_due()
    on_disk = sum(path.stat().st_size for path in tmp_path.rglob("*.parquet"))
    assert sum(usage.file_bytes for usage in store.owners.usage()) == on_disk


def test_by_default_one_of_several_owners_cannot_fill_the_store(open_store, redis_server):
    redis_server.client.config_set("maxmemory", 10_000_000)
    store, table = open_store(api_keys=("a", "b")), noise(40_000)  # its result may take 1.4 MB
    for _ in range(3):
        submit(store, table, owner="a")
    with pytest.raises(OverQuota, match="memory"):
        submit(store, table, owner="a")
    submit(store, table, owner="b")
    submit(open_store(api_keys=("a",)), table, owner="a")


def test_idleness_counts_only_while_a_job_could_start(open_store, redis_server):
    store, me = open_store(), os.getpid()
    assert store.leases.idle_despite_work("worker", [me, 1]) == set()
    submit(store), submit(store)
    store.leases.claim_next("worker", "machine")
    assert store.leases.idle_despite_work("worker", [me, 1]) == {1}
    redis_server.client.config_set("maxmemory", 1)
    with pytest.raises(StoreUnavailable):
        store.leases.idle_despite_work("worker", [me, 1])


def test_owners_take_turns(open_store):
    store = open_store()
    for owner in "aaaabbc":
        submit(store, owner=owner)
    leases = [store.leases.claim_next("worker", "machine") for _ in range(7)]
    assert "".join(lease.job.owner for lease in leases) == "abcabaa"
    assert store.leases.claim_next("worker", "machine") is None
    own = [lease.job.created_at for lease in leases if lease.job.owner == "a"]
    assert own == sorted(own)


def test_an_owner_s_small_jobs_do_not_cost_its_large_one_a_turn(open_store, redis_server):
    store = open_store(large_job_rows=3)
    store.metrics.heartbeat("worker", processes=2, seconds=600, allowance=Allowance(2, 60, 10**9))
    for owner in "aab":
        submit(store, noise(3), owner=owner)
    first = store.leases.claim_next("worker", "machine")
    small = submit(store, owner="b")
    assert store.leases.claim_next("worker", "machine").job.id == small.id
    store.leases.succeed(first, {}, {})
    redis_server.client.delete(QUEUE)
    store.queue.send_missing(patience=0)
    assert redis_server.client.llen(QUEUE) == 1
    assert store.leases.claim_next("worker", "machine").job.owner == "b"
