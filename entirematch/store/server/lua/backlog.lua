#!lua flags=no-writes
-- The age of the oldest deletion still in Redis's file, and in table files; and any refusal.
local rewriting, waiting, refused = unpack(
  redis.call('HMGET', key('erasing'), 'rewriting', 'waiting', 'refused'))
local file = redis.call('ZRANGE', key('loose-files'), 0, 0, 'WITHSCORES')[2]
return {
  moment(now - (rewriting or waiting or now)),
  moment(math.max(0, now - (file or now))),
  refused and 1 or 0,
}
