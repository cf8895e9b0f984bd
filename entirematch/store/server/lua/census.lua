#!lua flags=no-writes
local slots, workers = live_slots()
return { workers, slots, redis.call('ZCARD', key('queued')), redis.call('ZCARD', key('running')) }
