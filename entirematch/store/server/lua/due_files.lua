#!lua flags=no-writes
return redis.call('ZRANGE', key('loose-files'), '-inf', moment(now), 'BYSCORE', 'LIMIT', 0, given.limit)
