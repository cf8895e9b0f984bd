"""Bringing a store of an earlier format up to this one, by steps that are safe to repeat.

Earlier formats read as they stand. Their records are listed here for the sweep, which then works
through them: it moves the tables of format 1 to files, and adds checksums and receipts. An analysis
loses its own date of expiry here, so that it lasts as long as its match.
"""

from entirematch.store.formats import FORMAT, check_format
from entirematch.store.server.connection import Connection, key

_BATCH = 200


def upgrade(redis: Connection) -> None:
    found, indexed = redis.call("MGET", key("format"), key("indexed"))
    check_format(found or FORMAT)
    if indexed and int(indexed) == FORMAT:
        return
    # From here on, earlier versions refuse to start.
    redis.run("set", name="format", value=FORMAT)
    records = [member.decode() for member in redis.run("records")]
    for start in range(0, len(records), _BATCH):
        redis.run("upgrade", records=records[start : start + _BATCH])
    redis.run("set", name="indexed", value=FORMAT)
