#!lua
-- Part of a table whose record does not exist yet. If none follows, expiry erases it.
redis.call('ZADD', key('expiry'), 'GT', moment(now + given.patience), given.noun .. ':' .. given.id)
return put_table()
